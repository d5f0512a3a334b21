// The model of waiting times against its formulas, and on series that are hard to sum.
#include <array>
#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <vector>

#include "check.hpp"

namespace {

using namespace dphmm;

TEST(waiting_times, likelihoods) {
  const WaitingTimes model(std::vector{0.5, 0.0, std::nan(""), 4.0}, {.shape = 3, .rate = 2});
  const auto all = model.statistics(0, 4);
  CHECK_NEAR(model.log_marginal(all) + model.log_constant(),
             std::log(3 * 4 * 5 * std::pow(2, 3) / std::pow(6.5, 6)), 1e-12);
  CHECK_NEAR(model.log_density(all, std::array{2.0}) + model.log_constant(),
             -3 * std::log(2) - 4.5 / 2, 1e-12);
  CHECK_NEAR(model.log_marginal(model.statistics(2, 3)), 0, 1e-14);
}

TEST(waiting_times, the_default_prior_is_at_the_overall_rate) {
  const WaitingTimes model(std::vector{1.0, std::nan(""), 5.0});
  CHECK(model.hyperparameters()[0] == 2 && model.hyperparameters()[1] == 6);
}

TEST(waiting_times, a_draw_is_of_the_mean_wait) {
  const WaitingTimes model(std::vector(20, 5.0), {.shape = 3, .rate = 10});
  constexpr int draws = 10'000;
  Rng rng(1);
  std::array<double, 1> wait{};
  double total = 0;
  for (int i = 0; i < draws; ++i) {
    model.draw(model.statistics(0, 20), rng, wait);
    total += wait[0];
  }
  CHECK_NEAR(total / draws, (10.0 + 100) / (3 + 20 - 1), 0.05);
}

TEST(waiting_times, small_waits_outlast_a_huge_one) {
  const WaitingTimes model(std::vector{1e100, 0.25, 0.5}, {.rate = 1});
  CHECK(model.statistics(1, 3).time == 0.75);
  const std::vector three_scales{1e100, 1e50, 0.25, 0.5};
  CHECK_REJECTS("orders of magnitude", WaitingTimes(three_scales, {.rate = 1}));
  CHECK(WaitingTimes(three_scales).size() == 4);
}

TEST(waiting_times, zero_waits_are_not_a_gap) {
  std::vector y(60, 2.0);
  for (std::size_t t = 30; t < y.size(); ++t) y[t] = 0;
  CHECK(fit(WaitingTimes(y)).changepoints() == std::vector<Index>{30});
}

TEST(waiting_times, any_unit_gives_the_same_change) {
  for (const double unit : {1e-119, 1.0, 1e118}) {
    std::vector y(60, unit);
    for (std::size_t t = 30; t < y.size(); ++t) y[t] *= 50;
    CHECK(fit(WaitingTimes(y)).changepoints() == std::vector<Index>{30});
  }
}

}  // namespace
