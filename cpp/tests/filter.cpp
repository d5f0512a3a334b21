#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <dphmm/dphmm.hpp>
#include <span>
#include <utility>
#include <vector>

#include "../examples/exponential.hpp"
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

constexpr dphmm::MonitorOptions short_regimes{.false_alarms = 1e-9, .alpha = 10, .beta = 1};

/// The forward recursion under `short_regimes`, from the marginal likelihoods of whole regimes.
template <dphmm::Model Whole>
class Forward {
 public:
  explicit Forward(Whole whole) : whole_(std::move(whole)) {}

  /// The posterior of the start after one more point.
  std::vector<double> next() {
    const auto end = static_cast<Index>(begins_.size());
    std::vector<double> joint;
    joint.reserve(end);
    // At beta = 1, a regime lasts at least L points with probability alpha / (alpha + L - 1).
    for (Index start = 0; start < end; ++start) {
      joint.push_back(begins_[start] + whole_.log_marginal(whole_.statistics(start, end)) +
                      std::log(10.0 / (9 + end - start)));
    }
    const double top = std::ranges::max(joint);
    double ended = 0;
    for (Index start = 0; start < end; ++start) {
      joint[start] = std::exp(joint[start] - top);
      ended += joint[start] / (10 + end - start);
    }
    begins_.push_back(top + std::log(ended));
    const double total = dphmm::detail::sum(joint);
    for (double& value : joint) value /= total;
    return joint;
  }

 private:
  Whole whole_;
  std::vector<double> begins_{0};  ///< The log evidence of the points before a start, and of it.
};

/// After each point, each row of the filter is within `most` of the recursion over its stretch.
template <class Stream, dphmm::Model Whole>
std::size_t agrees_with_marginals(const Stream& stream, const Whole& whole,
                                  const std::vector<double>& y, double most = 1e-9) {
  dphmm::Monitor monitor(stream, short_regimes);
  Forward forward(whole);
  for (const double value : y) {
    monitor.update(value);
    std::vector<double> exact = forward.next();
    const std::vector<dphmm::Start> rows = monitor.starts();
    for (std::size_t i = rows.size(); i-- > 0;) {
      const auto first = static_cast<std::size_t>(rows[i].first);
      CHECK_NEAR(rows[i].probability, dphmm::detail::sum(std::span(exact).subspan(first)), most);
      exact.resize(first);
    }
    CHECK(exact.empty());
  }
  return monitor.starts().size();
}

/// Waits whose mean is 1, and `factor` from the middle on.
std::vector<double> stepping_waits(std::size_t n, double factor) {
  dphmm::Rng rng(2, 0);
  std::vector<double> y(n);
  for (std::size_t t = 0; t < n; ++t) y[t] = rng.exponential() * (t >= n / 2 ? factor : 1);
  return y;
}

TEST(filter, has_the_models_of_a_fit) {
  auto y = stepping_stream(30, 4);
  const dphmm::LinearPriors priors{dphmm::Prior::inverse_gamma(2, 2), {5}, {9}};
  const dphmm::Levels levels(
      {.shape = 2, .prior_mean = {5}, .prior_variance = {9}, .robust = false});
  CHECK(agrees_with_marginals(levels, dphmm::MeanVariance(y, {}, priors), y) == y.size());
  for (double& value : y) value = std::round(std::abs(value));
  const dphmm::Rates counts({.shape = 2, .rate = 0.5, .robust = false});
  CHECK(agrees_with_marginals(counts, dphmm::Poisson(y, {2, 0.5}), y) == y.size());
}

TEST(filter, takes_any_model) {
  const auto y = stepping_waits(100, 4);
  const Exponential own(y, 2, 1);
  CHECK(agrees_with_marginals(dphmm::Marginals(own), own, y) == y.size());
  const dphmm::Linear<> lagged(y, {.trend = true, .order = 2});
  CHECK(agrees_with_marginals(dphmm::Marginals(lagged), lagged, y) == y.size());
}

TEST(filter, prunes_any_model) {
  for (const double factor : {1.0, 1.5, 4.0}) {
    const auto y = stepping_waits(900, factor);
    const Exponential own(y, 2, 1);
    CHECK(agrees_with_marginals(dphmm::Marginals(own), own, y, 0.01) <= 432);
  }
  dphmm::Rng rng(0);
  std::vector<double> y(900);
  for (double& value : y) value = rng.normal() / std::sqrt(rng.gamma(1.5) / 1.5);  // Student-t(3)
  const dphmm::MeanVariance misled(y);
  CHECK(agrees_with_marginals(dphmm::Marginals(misled), misled, y, 0.01) <= 432);
}

/// Told which starts were merged, the recursion pools their weights at their mean start.
TEST(filter, merges_any_model_as_it_says) {
  struct Row {
    std::int64_t first;
    double start;
    double weight;
  };
  const auto y = stepping_waits(200, 4);
  const Exponential own(y, 2, 1);
  dphmm::MonitorOptions options = short_regimes;
  options.max_starts = 16;
  dphmm::Monitor monitor(dphmm::Marginals{own}, options);
  std::vector<Row> rows;
  for (Index t = 0; t < 200; ++t) {
    monitor.update(y[t]);
    const std::vector<dphmm::Start> found = monitor.starts();
    std::vector<Row> merged;
    for (const Row& row : rows) {
      if (row.first == found.at(merged.size()).first) merged.push_back({row.first, 0, 0});
      Row& into = merged.back();
      into.weight += row.weight;
      into.start += row.weight / into.weight * (row.start - into.start);
    }
    rows = merged;
    double ended = t == 0 ? 1 : 0;
    for (Row& row : rows) {
      const double ending = row.weight / (10 + t - row.start);
      ended += ending;
      row.weight -= ending;
    }
    rows.push_back({t, static_cast<double>(t), ended});
    double total = 0;
    for (Row& row : rows) {
      const auto start = static_cast<Index>(std::lround(row.start));
      row.weight *= std::exp(own.log_marginal(own.statistics(start, t + 1)) -
                             own.log_marginal(own.statistics(start, t)));
      total += row.weight;
    }
    CHECK(found.size() == rows.size() && rows.size() <= 16);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      rows[i].weight /= total;
      CHECK_NEAR(found.at(i).probability, rows[i].weight, 1e-9);
    }
  }
}

TEST(filter, raises_alarms_under_any_model) {
  auto y = stepping_stream(600, 0);
  y[100] = y[300] = std::nan("");
  const dphmm::Marginals model{dphmm::Normal(y)};
  dphmm::Monitor monitor(model);
  std::vector<dphmm::Alarm> alarms;
  for (const double value : y) {
    const auto state = monitor.state();
    monitor = dphmm::Monitor(model);
    monitor.restore(state);
    if (const auto alarm = monitor.update(value)) alarms.push_back(*alarm);
  }
  CHECK(alarms.size() == 1 && alarms[0].index == 301 && std::isnan(alarms[0].after));
  CHECK_REJECTS("no further point", monitor.update(0));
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
