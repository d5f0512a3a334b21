#include <algorithm>
#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <vector>

#include "check.hpp"

namespace {

using dphmm::Index;

/// Noise about `level`, which is 5 more from the middle on.
std::vector<double> stepping_stream(std::size_t n, double level) {
  dphmm::Rng rng(1, 0);
  std::vector<double> y(n);
  for (std::size_t t = 0; t < n; ++t) y[t] = level + rng.normal() + (t >= n / 2 ? 5 : 0);
  return y;
}

/// The filter's last posterior is the one that follows from a fit's marginal likelihoods.
template <class Stream, dphmm::Model Whole>
void agrees_with_marginals(const Stream& stream, const Whole& whole, const std::vector<double>& y) {
  dphmm::Monitor monitor(stream, {.false_alarms = 1e-9, .alpha = 10, .beta = 1});
  for (const double value : y) monitor.update(value);
  // At beta = 1, a regime lasts at least L points with probability alpha / (alpha + L - 1).
  std::vector<double> begins{1};
  std::vector<double> joint;
  for (Index end = 1; end <= whole.size(); ++end) {
    joint.clear();
    double ended = 0;
    for (Index start = 0; start < end; ++start) {
      const double marginal = std::exp(whole.log_marginal(whole.statistics(start, end)));
      joint.push_back(begins[start] * marginal * 10 / (9 + end - start));
      ended += joint.back() / (10 + end - start);
    }
    begins.push_back(ended);
  }
  CHECK(monitor.starts().size() == y.size());
  for (const dphmm::Start& start : monitor.starts()) {
    CHECK_NEAR(start.probability, joint[start.index] / dphmm::detail::sum(joint), 1e-9);
  }
}

TEST(filter, has_the_models_of_a_fit) {
  auto y = stepping_stream(30, 4);
  const dphmm::LinearPriors priors{dphmm::Prior::inverse_gamma(2, 2), {5}, {9}};
  const dphmm::Levels levels(
      {.shape = 2, .prior_mean = {5}, .prior_variance = {9}, .robust = false});
  agrees_with_marginals(levels, dphmm::MeanVariance(y, {}, priors), y);
  for (double& value : y) value = std::round(std::abs(value));
  const dphmm::Rates counts({.shape = 2, .rate = 0.5, .robust = false});
  agrees_with_marginals(counts, dphmm::Poisson(y, {2, 0.5}), y);
}

TEST(filter, goes_on_from_its_state) {
  const auto y = stepping_stream(600, 0);
  const dphmm::Levels model({.prior_mean = {0, 0, 0},
                             .prior_variance = {4, 0.01, 0.1},
                             .trend = true,
                             .order = 1,
                             .persistence = 0.5,
                             .wander = 0.1});
  dphmm::Monitor whole(model, {.max_starts = 21});
  dphmm::Monitor resumed = whole;
  std::vector<dphmm::Alarm> alarms;
  for (const double value : y) {
    const auto state = resumed.state();
    resumed = dphmm::Monitor(model, {.max_starts = 21});
    resumed.restore(state);
    resumed.update(value);
    if (const auto alarm = whole.update(value)) alarms.push_back(*alarm);
  }
  CHECK(resumed.state() == whole.state());
  CHECK(whole.starts().size() <= 21);
  CHECK(alarms.size() == 1 && alarms[0].index == 300);
}

TEST(filter, refuses_and_stays_as_it_was) {
  dphmm::Monitor monitor(dphmm::Rates{});
  monitor.update(3);
  const auto state = monitor.state();
  CHECK_REJECTS("whole number", monitor.update(2.5));
  CHECK_REJECTS("out of order", monitor.update({.value = 1, .gap = -1}));
  CHECK_REJECTS("not one of this", monitor.restore(std::vector<double>(9, 1.0)));
  CHECK(monitor.state() == state);
  CHECK_REJECTS("false_alarms", dphmm::Monitor(dphmm::Levels{}, {.false_alarms = 1}));
}

}  // namespace
