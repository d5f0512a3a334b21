// The structural model through its public call.
#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <numbers>
#include <vector>

#include "check.hpp"

namespace {

using namespace dphmm;

/// A step of six SDs at point 120, under a larger cycle, with a wild point and a missing one.
std::vector<double> step_under_a_cycle(double period, const std::vector<double>& times = {}) {
  Rng rng(1);
  std::vector<double> y(200);
  for (std::size_t t = 0; t < y.size(); ++t) {
    const double time = times.empty() ? static_cast<double>(t) : times[t];
    const double cycle = period > 0 ? 10 * std::sin(2 * std::numbers::pi * time / period) : 0;
    y[t] = 100 + (t >= 120 ? 6 : 0) + cycle + rng.normal();
  }
  y[40] += 15;
  y[70] = std::nan("");
  return y;
}

TEST(fit_structural, finds_a_step_and_a_wild_point) {
  for (const double period : {0.0, 7.0, 12.5}) {
    const auto result =
        fit_structural(step_under_a_cycle(period), {.period = period}, {.draws = 100});
    CHECK(result.changepoints() == std::vector<Index>{120});
    CHECK(result.noise.outlier.at(40) > 0.5);
  }
}

TEST(fit_structural, the_cycle_follows_the_times) {
  std::vector<double> times;
  for (int day = 3; times.size() < 200; ++day) {
    if (day % 5 != 0) times.push_back(day);
  }
  const StructuralOptions model{.period = 7, .inputs = {.times = times}};
  const auto result = fit_structural(step_under_a_cycle(7, times), model, {.draws = 100});
  CHECK(result.changepoints() == std::vector<Index>{120});
}

TEST(fit_structural, threads_do_not_change_the_result) {
  const auto with = [y = step_under_a_cycle(7)](int threads) {
    return fit_structural(y, {.period = 7}, {.draws = 50, .seed = 3, .threads = threads});
  };
  const StructuralResult one = with(1);
  const StructuralResult three = with(3);
  CHECK(one.changepoints() == three.changepoints());
  CHECK(one.noise.log_volatility == three.noise.log_volatility);
  for (std::size_t i = 0; i < one.chains.size(); ++i) {
    CHECK(one.chains[i].boundaries == three.chains[i].boundaries);
    CHECK(one.chains[i].log_posterior == three.chains[i].log_posterior);
  }
}

TEST(fit_structural, takes_the_plainest_series) {
  const Options brief{.draws = 20};
  CHECK(fit_structural(std::vector{1.0}, {}, brief).changes.empty());
  CHECK(fit_structural(std::vector(30, 2.0), {}, brief).changes.empty());
  CHECK(fit_structural(std::vector(30, 2.0), {.period = 3}, brief).changes.empty());
}

TEST(fit_structural, rejects_bad_input) {
  const std::vector<double> y{1, 3, 2, 5, 4, 6};
  const std::vector<double> two{0, 1};
  for (const double period : {-7.0, 1.0, std::nan(""), HUGE_VAL}) {
    CHECK_REJECTS("the period must be", fit_structural(y, {.period = period}));
  }
  CHECK_REJECTS("two periods", fit_structural(y, {.period = 4}));
  CHECK_REJECTS("not both", fit_structural(y, {.period = 2, .inputs = {.cycle = y}}));
  CHECK_REJECTS("as long as", fit_structural(y, {.period = 2, .inputs = {.times = two}}));
  CHECK_REJECTS("as long as", fit_structural(y, {.inputs = {.covariates = {two}}}));
  CHECK_REJECTS("out of order", fit_structural(y, {.inputs = {.times = y}}));
  CHECK_REJECTS("at most five",
                fit_structural(y, {.period = 2, .inputs = {.covariates = {y, y, y, y, y}}}));
  CHECK_REJECTS("series", fit_structural({}));
  CHECK_REJECTS("missing", fit_structural(std::vector(6, std::nan(""))));
  CHECK_REJECTS("beyond 1e120", fit_structural(std::vector{1.0, HUGE_VAL}));
  CHECK_REJECTS("needs method", fit_structural(y, {}, {.method = Method::exact}));
  CHECK_REJECTS("draws", fit_structural(y, {}, {.draws = 0}));
}

}  // namespace
