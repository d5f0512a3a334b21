// Correlated and drifting noise against dense matrices, and the passes that fit a background.
#include <array>
#include <cmath>
#include <cstddef>
#include <dphmm/background/cycle.hpp>
#include <dphmm/background/noise_fit.hpp>
#include <dphmm/dphmm.hpp>
#include <numbers>
#include <vector>

#include "check.hpp"
#include "series.hpp"

namespace {

using namespace dphmm;

/// The log density of the observed points of [start, end) about zero, by elimination in their
/// covariance: that of the noise, plus those of a level and of a slope from the middle.
double dense_log_density(const std::vector<double>& y, const Noise& noise, Index start, Index end,
                         double level, double slope) {
  const double kept = noise.persistence;
  const double first = kept < 1 ? noise.wander / (1 - kept * kept) : 1;
  const double middle = (noise.times[start] + noise.times[end - 1]) / 2;
  std::vector<Index> rows;
  std::vector<double> errors;
  std::vector<std::vector<double>> lower;
  std::vector<double> wanders;
  double wander = first;
  for (Index t = start; t < end; ++t) {
    if (t > start) {
      const double step = noise.times[t] - noise.times[t - 1];
      const double carry = std::pow(kept, 2 * step);
      wander = carry * wander +
               noise.factors[t] * (kept < 1 ? first * (1 - carry) : noise.wander * step);
    }
    if (std::isnan(y[t])) continue;
    rows.push_back(t);
    errors.push_back(y[t]);
    wanders.push_back(wander);
    auto& row = lower.emplace_back();
    for (std::size_t j = 0; j < rows.size(); ++j) {
      const double earlier = noise.times[rows[j]];
      row.push_back(wanders[j] * std::pow(kept, noise.times[t] - earlier) + level +
                    slope * (noise.times[t] - middle) * (earlier - middle));
    }
    row.back() += (1 - noise.wander) * noise.factors[t];
  }
  double total = 0;
  for (std::size_t j = 0; j < rows.size(); ++j) {
    const double pivot = lower[j][j];
    total -= (std::log(2 * std::numbers::pi * pivot) + errors[j] * errors[j] / pivot) / 2;
    for (std::size_t i = j + 1; i < rows.size(); ++i) {
      errors[i] -= lower[i][j] / pivot * errors[j];
      for (std::size_t k = j + 1; k <= i; ++k) lower[i][k] -= lower[i][j] / pivot * lower[k][j];
    }
  }
  return total;
}

/// Regimes lie at both ends of the series, and across the end of a block of sums.
TEST(in_noise, likelihoods) {
  std::vector y = check::steps(2, 256);
  std::vector<double> times;
  std::vector<double> factors;
  Rng rng(2);
  for (double& value : y) {
    times.push_back(times.empty() ? 0 : times.back() + rng.exponential());
    factors.push_back(0.5 + rng.uniform());
    if (rng.uniform() < 0.2) value = std::nan("");
  }
  for (const auto& [persistence, wander] : {std::array{0.0, 0.0}, {0.7, 0.9999}, {1.0, 0.2}}) {
    const Noise noise{persistence, wander, times, factors};
    const InNoise<> level(y, noise, {1.0, {0}, {4}});
    const InNoise<true> line(y, noise, {1.0, {0, 0}, {4, 0.5}});
    for (const Index start : {0, 250, 256, 500}) {
      for (Index end = start + 1; end <= start + 12; ++end) {
        CHECK_NEAR(level.log_marginal(level.statistics(start, end)),
                   dense_log_density(y, noise, start, end, 4, 0), 1e-6);
        CHECK_NEAR(line.log_marginal(line.statistics(start, end)),
                   dense_log_density(y, noise, start, end, 4, 0.5), 1e-6);
        CHECK_NEAR(line.log_density(line.statistics(start, end), std::array{0.0, 0.0, 1.0}),
                   dense_log_density(y, noise, start, end, 0, 0), 1e-6);
      }
    }
  }
}

TEST(in_noise, an_empty_regime_draws_from_the_prior) {
  const InNoise<true> model(check::steps(1, 256), {0.5, 0.5});
  Rng rng(1);
  std::array<double, 3> parameters{};
  for (const Index t : {0, 256}) {
    CHECK_NEAR(model.log_marginal(model.statistics(t, t)), 0, 1e-12);
    model.draw(model.statistics(t, t), rng, parameters);
    CHECK(std::isfinite(parameters[0] + parameters[1]) && parameters[2] > 0);
  }
}

TEST(in_noise, a_step_on_a_drift) {
  std::vector y = check::steps(2, 40);
  for (std::size_t t = 0; t < y.size(); ++t) y[t] += 3 * std::sin(static_cast<double>(t) / 10);
  const InNoise<> model(y, {1, 0.1}, {.variance = 1.0});
  for (const Options& options : check::every_method(1)) {
    if (options.method == Method::mcmc || options.method == Method::exact) {
      CHECK(fit(model, options).changepoints() == std::vector<Index>{40});
    } else {
      CHECK_REJECTS("correlated", fit(model, options));
    }
  }
}

TEST(in_noise, refusals) {
  const std::vector y{1.0, 2.0, 4.0};
  const std::vector backwards{2.0, 1.0, 0.0};
  const std::vector two{1.0, 2.0};
  CHECK_REJECTS("persistence", InNoise<>(y, {1.1, 0.5}));
  CHECK_REJECTS("wander", InNoise<>(y, {0.5, 1}));
  CHECK_REJECTS("out of order", InNoise<>(y, {.times = backwards}));
  CHECK_REJECTS("a factor", InNoise<>(y, {.factors = backwards}));
  CHECK_REJECTS("as long as", InNoise<>(y, {.times = two}));
  CHECK_REJECTS("as long as", InNoise<>(y, {.factors = two}));
  CHECK_REJECTS("proper", InNoise<>(y, {}, {.variance = Prior::jeffreys()}));
  CHECK_REJECTS("per coefficient", InNoise<true>(y, {}, {.prior_mean = {0}}));
  CHECK_REJECTS("missing", InNoise<>(std::vector{std::nan("")}, {}));
  CHECK_REJECTS("beyond 1e120", InNoise<>(std::vector{1e200}, {}));
}

TEST(in_noise, the_shape_and_the_path_are_recovered) {
  Rng rng(1);
  std::vector<double> y(2000);
  double wander = 0;
  for (double& value : y) value = wander = 0.7 * wander + 2 * rng.normal();
  y[5] = y.back() = std::nan("");
  const auto partition = detail::Partition::of(std::array<Index, 3>{5, 6, 1000}, 2000);
  const auto found = detail::fit_noise(y, {}, partition, true, 100);
  CHECK_NEAR(found.persistence, 0.7, 0.07);
  CHECK_NEAR(found.variance, 4, 0.5);
  CHECK(detail::fit_noise(y, {}, partition, false, detail::infinity).persistence == 1);
  const auto path = detail::trace_noise(y, {0.7, 0.9999}, partition);
  CHECK_NEAR(path.innovations[10], y[10] - 0.7 * y[9], 0.01);
  CHECK_NEAR(path.wander.back(), 0.7 * y[1998], 0.01);
  CHECK_NEAR(path.variance.back(), 1, 0.01);
}

TEST(in_noise, a_cycle_is_added_and_folded) {
  const std::array table{1.0, 3.0, 1.0};
  std::vector<double> values(3);
  detail::add_cycle(values, {}, 2, table);
  CHECK(values == std::vector{1.0, 3.0, 1.0});
  const std::array clock{-1e-20, 0.5, 7.0};
  detail::add_cycle(values, clock, 2, table);
  CHECK(values == std::vector{2.0, 5.0, 4.0});
  std::array<double, 3> sums{};
  std::array<double, 3> counts{};
  detail::fold(values, clock, 2, sums, counts);
  CHECK(sums == std::array{4.5, 6.5, 0.0} && counts == std::array{1.5, 1.5, 0.0});
  CHECK_REJECTS("period", detail::add_cycle(values, {}, 0, table));
  CHECK_REJECTS("too far", detail::add_cycle(values, clock, 1e-20, table));
}

}  // namespace
