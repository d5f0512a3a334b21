// The models of several columns against enumeration, and the draws of their parameters.
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <functional>
#include <numbers>
#include <vector>

#include "check.hpp"
#include "frequencies.hpp"

namespace {
namespace tables {

using namespace dphmm;

constexpr double missing = detail::not_a_number;
constexpr std::size_t width = 3;
constexpr Index rows = 9;
constexpr double alpha = 3;
constexpr double beta = 1.5;
constexpr std::array<double, rows * width> cells{
    0.3, 0.1, -0.4,    -0.8, -0.2, 0.9, 0.1, missing, 0.2, 0.5, 0.9, missing, 0.2, 0.3,
    4.1, 2.6, missing, 5.2,  3.1,  1.6, 4.4, missing, 1.0, 3.9, 2.2, 0.4,     4.8};
constexpr Table table{cells, width};

/// The last column is correlated with the first alone, given which the second tells nothing of it.
std::vector<double> covariance() { return {1, 0.6, -0.5, 0.6, 1.36, -0.3, -0.5, -0.3, 0.75}; }
constexpr std::array<double, width> on_first{0, 0.6, -0.5};
constexpr std::array<double, width> variances{1, 1, 0.5};
constexpr double prior_mean = 1;
constexpr double prior_variance = 4;

double log_normal(double x, double variance) {
  return -0.5 * (std::log(2 * std::numbers::pi * variance) + x * x / variance);
}

/// Of column j given the first on [start, end), a point at a time, having learned from `since`.
double predicted(std::size_t j, Index since, Index start, Index end) {
  double mean = prior_mean;
  double doubt = prior_variance;
  double total = 0;
  for (Index t = since; t < end; ++t) {
    const double x = table.at(t, j) - (j > 0 ? on_first[j] * (table.at(t, 0) - prior_mean) : 0);
    if (std::isnan(x)) continue;
    if (t >= start) total += log_normal(x - mean, doubt + variances[j]);
    mean += doubt / (doubt + variances[j]) * (x - mean);
    doubt *= variances[j] / (doubt + variances[j]);
  }
  return total;
}

double subset_prior(unsigned movers) {
  const auto count = static_cast<std::size_t>(std::popcount(movers));
  double total = 0;
  for (const double odds : {1 / 6.0, std::sqrt(1 / 6.0), 1.0, std::sqrt(6.0), 6.0}) {
    total += count > 0 ? std::pow(odds, count) / (std::pow(1 + odds, width) - 1) : 0;
  }
  return total / 5;
}

/// The probability of a change at each row, over all partitions.
std::vector<double> enumerated(const std::function<double(Index, Index)>& likelihood) {
  const auto log_beta = [](double a, double b) { return detail::log_beta(a, b); };
  std::vector<double> change(rows, 0);
  double total = 0;
  for (unsigned cuts = 0; cuts < 1U << (rows - 1U); ++cuts) {
    double weight = 1;
    for (Index start = 0, end = 1; end <= rows; ++end) {
      if (end < rows && (cuts >> (end - 1U) & 1U) == 0) continue;
      weight *= likelihood(start, end) *
                std::exp(log_beta(alpha + end - start - 1, beta + (end < rows ? 1 : 0)) -
                         log_beta(alpha, beta));
      start = end;
    }
    total += weight;
    for (Index t = 1; t < rows; ++t) change[t] += weight * (cuts >> (t - 1U) & 1U);
  }
  for (double& probability : change) probability /= total;
  return change;
}

MultiNormal known() {
  return MultiNormal(
      table, {covariance(), std::vector(width, prior_mean), std::vector(width, prior_variance)});
}

TEST(tables, shifts_match_enumeration) {
  const MultiNormal model = known();
  const auto expected = enumerated([&](Index start, Index end) {
    double total = 0;
    for (unsigned movers = 0; movers < 1U << width; ++movers) {
      double log_likelihood = 0;
      for (std::size_t j = 0; j < width; ++j) {
        const auto& [from, since] = model.histories()[j];
        Index begin = 0;
        for (std::size_t i = 0; i < from.size() && from[i] <= start; ++i) begin = since[i];
        log_likelihood += predicted(j, (movers >> j & 1U) != 0 ? start : begin, start, end);
      }
      total += subset_prior(movers) * std::exp(log_likelihood);
    }
    return total;
  });
  const Options exact{.method = Method::exact, .alpha = alpha, .beta = beta};
  const auto summed = fit(model, exact).change_probability();
  const auto drawn = fit(model, {.alpha = alpha, .beta = beta, .draws = 5000}).change_probability();
  for (Index t = 0; t < rows; ++t) {
    CHECK_NEAR(summed[t], expected[t], 1e-9);
    CHECK_NEAR(drawn[t], expected[t], 0.025);
  }
}

TEST(tables, pieces_are_the_normal_with_that_covariance) {
  const std::array<double, width> means{0.5, -0.2, 1.5};
  std::array<double, width> levels{};
  for (std::size_t j = 0; j < width; ++j) {
    levels[j] = means[j] - on_first[j] * (means[0] - prior_mean);
  }
  const std::vector<double> parameters{0.5, -0.2, 1.5, 1, 0.6, 1.36, -0.5, -0.3, 0.75};
  const MeanCovariance full(table);
  double expected = 0;
  for (const Index t : {0, 1}) {
    for (std::size_t j = 0; j < width; ++j) {
      const double predicted = means[j] + on_first[j] * (table.at(t, 0) - means[0]);
      expected += log_normal(table.at(t, j) - predicted, variances[j]);
    }
  }
  CHECK_NEAR(known().log_density({0, 2}, levels), expected, 1e-9);
  CHECK_NEAR(full.log_density(full.statistics(0, 2), parameters), expected, 1e-9);
}

TEST(tables, movers_are_drawn_from_their_posterior) {
  const std::array gains{-3.0, -1.0, -2.0};
  const detail::SubsetPrior movers(width);
  std::vector<double> expected(1U << width);
  std::vector<double> counts(expected.size(), 0);
  for (unsigned set = 0; set < expected.size(); ++set) {
    double gain = -movers.gain(gains);
    for (std::size_t j = 0; j < width; ++j) gain += gains[j] * (set >> j & 1U);
    expected[set] = subset_prior(set) * std::exp(gain);
  }
  CHECK_NEAR(detail::sum(expected), 1, 1e-9);
  Rng rng(1);
  for (int draw = 0; draw < 50'000; ++draw) {
    const std::vector<bool> moves = movers.draw(gains, rng);
    counts[(moves[0] ? 1 : 0) + (moves[1] ? 2 : 0) + (moves[2] ? 4 : 0)] += 1;
  }
  CHECK(check::misfit(counts, expected) < check::most_misfit);
}

TEST(tables, a_covariance_is_estimated_and_a_copy_counts_once) {
  Rng rng(2);
  std::vector<double> values;
  for (Index t = 0; t < 400; ++t) {
    const double common = rng.normal();
    // Too small a shift to be seen in its own column.
    const double shifted = common + 0.05 * rng.normal() + (t >= 250 ? 0.1 : 0);
    values.insert(values.end(), {common, shifted, common, t % 7 == 0 ? missing : rng.normal()});
  }
  const MultiNormal model({values, 4});
  CHECK(model.members().size() == 3);
  const auto found = fit(model, {.draws = 100}).changepoints();
  CHECK(found.size() == 1 && std::abs(found[0] - 250) <= 3);
}

TEST(tables, bad_input_is_refused) {
  const std::vector<double> infinite{0, 1, 2, detail::infinity};
  const std::vector<double> gappy{0, missing, missing, 1};
  CHECK_REJECTS("whole rows", MultiNormal({cells, 4}));
  CHECK_REJECTS("whole rows", MeanCovariance({cells, 0}));
  CHECK_REJECTS("infinite value at index 1", MultiNormal({infinite, 2}));
  CHECK_REJECTS("infinite value at index 1", MeanCovariance({infinite, 2}));
  CHECK_REJECTS("no row is complete", MeanCovariance({gappy, 2}));
  CHECK_REJECTS("positive definite", MultiNormal({gappy, 2}, {.covariance = {1, 2, 2, 1}}));
  CHECK_REJECTS("symmetric", MeanCovariance(table, {.covariance = {1, 0, 0, 1, 1, 0, 0, 0, 1}}));
  CHECK_REJECTS("for each column", MultiNormal(table, {.prior_mean = {0}}));
  CHECK_REJECTS("sit a change out", fit(known(), {.method = Method::boundary}));
}

}  // namespace tables
}  // namespace
