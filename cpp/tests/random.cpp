// Each distribution of the generator against its distribution function.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <dphmm/random.hpp>
#include <functional>
#include <numbers>
#include <set>
#include <vector>

#include "check.hpp"
#include "frequencies.hpp"

namespace {

using check::most_misfit;
using dphmm::Rng;
using dphmm::detail::SplitMix;

/// Of values that should be uniform, in 100 equal cells with finer ones in both tails.
double misfit_to_uniform(const std::function<double(Rng&)>& draw, int draws = 200'000) {
  std::vector<double> edges{0, 1e-4, 3e-4, 1e-3};
  for (int i = 1; i < 100; ++i) edges.push_back(i / 100.0);
  edges.insert(edges.end(), {1 - 1e-3, 1 - 3e-4, 1 - 1e-4});
  std::vector<double> probabilities(edges.size(), 1 - edges.back());
  for (std::size_t i = 0; i + 1 < edges.size(); ++i) probabilities[i] = edges[i + 1] - edges[i];
  std::vector<double> counts(edges.size());
  Rng rng(1);
  for (int i = 0; i < draws; ++i) {
    counts.at(std::ranges::upper_bound(edges, draw(rng)) - edges.begin() - 1) += 1;
  }
  return check::misfit(counts, probabilities);
}

double normal_cdf(double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; }

double gamma_cdf(double shape, double x) {
  double term = std::pow(x, shape) * std::exp(-x) / std::tgamma(shape + 1);
  double total = 0;
  for (int k = 1; term > 1e-12 * total; ++k) {
    total += term;
    term *= x / (shape + k);
  }
  return total;
}

TEST(random, uniform) {
  CHECK(misfit_to_uniform([](Rng& rng) { return rng.uniform(); }) < most_misfit);
}

TEST(random, exponential) {
  CHECK(misfit_to_uniform([](Rng& rng) { return std::exp(-rng.exponential()); }) < most_misfit);
}

TEST(random, normal) {
  CHECK(misfit_to_uniform([](Rng& rng) { return normal_cdf(rng.normal()); }, 1'000'000) <
        most_misfit);
}

TEST(random, a_run_of_uniforms) {
  const SplitMix run(Rng(1).bits());
  std::size_t place = 0;
  CHECK(misfit_to_uniform([&](Rng&) { return run.uniform(place++); }) < most_misfit);
}

TEST(random, a_run_of_normals) {
  // Each of a pair, and their sum and difference, which are normal if the two are independent.
  const double root_half = std::sqrt(0.5);
  for (const std::array<double, 2> weights :
       {std::array{1.0, 0.0}, {0.0, 1.0}, {root_half, root_half}, {root_half, -root_half}}) {
    const auto combined = [&](Rng& rng) {
      std::array<double, 2> pair{};
      SplitMix(rng.bits()).normals(pair);
      return normal_cdf(weights[0] * pair[0] + weights[1] * pair[1]);
    };
    CHECK(misfit_to_uniform(combined, 500'000) < most_misfit);
  }
}

TEST(random, a_normal_two_percent_too_wide_is_noticed) {
  CHECK(misfit_to_uniform([](Rng& rng) { return normal_cdf(1.02 * rng.normal()); }, 1'000'000) >
        most_misfit);
}

TEST(random, gamma) {
  for (const double shape : {0.1, 0.9, 1.0, 2.5, 40.0}) {
    CHECK(misfit_to_uniform([=](Rng& rng) { return gamma_cdf(shape, rng.gamma(shape)); }) <
          most_misfit);
  }
}

TEST(random, gamma_at_extreme_shapes) {
  CHECK(misfit_to_uniform([](Rng& rng) { return normal_cdf((rng.gamma(1e16) - 1e16) / 1e8); }) <
        most_misfit);
  Rng rng(1);
  for (int i = 0; i < 1000; ++i) CHECK(rng.gamma(1e-9) > 0);
}

TEST(random, below) {
  Rng rng(1);
  std::vector<double> counts(7);
  for (int i = 0; i < 100'000; ++i) counts.at(rng.below(7)) += 1;
  CHECK(check::misfit(counts, std::vector(7, 1.0 / 7)) < most_misfit);
}

TEST(random, chance_compares_with_a_uniform_draw) {
  Rng rng(1);
  for (int i = 1; i <= 100'000; ++i) {
    const double log_probability = -i / 20'000.0;
    const bool expected = std::log(Rng(rng).uniform()) < log_probability;
    CHECK(rng.chance(log_probability) == expected);
  }
  CHECK(rng.chance(0));
  CHECK(!rng.chance(-HUGE_VAL));
  CHECK(!rng.chance(std::nan("")));
}

TEST(random, seeds_and_streams_are_distinct) {
  std::set<std::uint64_t> first;
  for (std::uint64_t i = 0; i < 900; ++i) first.insert(Rng(i / 30, i % 30).bits());
  CHECK(first.size() == 900);
}

}  // namespace
