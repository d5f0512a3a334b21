// The structural model in one call: its cycle, its search and its draws.
#pragma once

#include "base/hide_macros.inc"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "background/cycle.hpp"
#include "background/slow_part.hpp"
#include "base/require.hpp"
#include "models/normal.hpp"
#include "options.hpp"
#include "runtime/runner.hpp"
#include "search/search.hpp"
#include "structural/sample.hpp"
#include "structural/search.hpp"

namespace dphmm {

struct StructuralOptions {
  double period = 0;  ///< Of a cycle that is to be estimated, in steps. 0 for none.
  Parts parts{};
  Inputs inputs{};
};

namespace detail::structural {

/// Starts from the changes that white noise would need.
inline std::vector<Mode> find_modes(const Data& data, const Options& options, Runner& runner) {
  constexpr int sweeps = 24;
  const Search steps(Target(Erased(Normal(data.y)), options), runner);
  return settle(data, starts(data, options, steps.partition().changepoints()), sweeps, runner);
}

/// A series as a cycle, which is fitted by its means at each phase, and the rest.
class CycleFit {
 public:
  /// `data` is that of `y`. The first fit is about the series' slow part.
  CycleFit(std::span<const double> y, const Data& data, double period)
      : period_(period), times_(y.size()), cycle_(y.size()), rest_(y.begin(), y.end()) {
    std::partial_sum(data.steps.begin(), data.steps.end(), times_.begin());
    for (Index t = 0; t < data.size(); ++t) {
      if (!data.is_observed(t)) continue;
      observed_.push_back(t);
      observed_times_.push_back(times_[t]);
    }
    require(2 * period <= std::min(data.observed, Extent::of(observed_times_).span),
            "the series must have at least two periods of observed points");
    std::vector<double> errors;
    errors.reserve(observed_.size());
    for (const Index t : observed_) errors.push_back(y[t]);
    SlowPart(observed_times_, period).remove_from(errors);
    take_up(errors);
  }

  /// Fits it again, about a path of the level that has the changes in it.
  void refit(std::span<const double> path) {
    std::vector<double> errors;
    errors.reserve(observed_.size());
    for (const Index t : observed_) errors.push_back(rest_[t] - path[t]);
    take_up(errors);
  }

  [[nodiscard]] Data data(const StructuralOptions& model) const {
    Inputs inputs = model.inputs;
    inputs.cycle = cycle_;
    return {rest_, inputs, model.parts};
  }

 private:
  /// Moves what repeats in the errors of the observed points from the rest to the cycle.
  void take_up(std::span<const double> errors) {
    std::vector<double> means(std::lround(period_));
    phase_means(errors, observed_times_, period_, means);
    const double mean = sum(means) / static_cast<double>(means.size());
    for (double& value : means) value -= mean;
    means.push_back(means.front());
    add_cycle(cycle_, times_, period_, means);
    for (double& value : means) value = -value;
    add_cycle(rest_, times_, period_, means);
  }

  double period_;
  std::vector<double> times_;
  std::vector<double> cycle_;
  std::vector<double> rest_;
  std::vector<Index> observed_;
  std::vector<double> observed_times_;
};

}  // namespace detail::structural

/// The changes in a series that may also have a cycle, a trend, drift, memory, wild points and a
/// varying spread. NaN is missing.
inline StructuralResult fit_structural(std::span<const double> y,
                                       const StructuralOptions& model = {},
                                       const Options& options = {}) {
  namespace core = detail::structural;
  detail::require(model.period == 0 || (model.period >= 2 && std::isfinite(model.period)),
                  "the period must be 0 for none, or a finite number of at least 2 steps");
  detail::require(model.period == 0 || model.inputs.cycle.empty(),
                  "give a period or a cycle, but not both");
  detail::require(
      options.method == Method::mcmc && options.concentration == Concentration::sample,
      R"(the structural model needs method "mcmc", with alpha and beta sampled or given)");
  detail::validate(options, detail::checked_length(y.size()));
  core::Data data(y, model.inputs, model.parts);
  detail::Runner runner(options);
  const detail::Runner::KeepThreads keep(runner);
  if (model.period > 0) {
    core::CycleFit cycle(y, data, model.period);
    data = cycle.data(model);
    const core::State best = std::move(core::find_modes(data, options, runner)[0].state);
    cycle.refit(core::with_dimension(
        data, [&](auto size) { return core::paths_of<size>(data, best).level; }));
    data = cycle.data(model);
  }
  return core::sample(data, core::find_modes(data, options, runner), options, runner);
}

}  // namespace dphmm

#include "base/restore_macros.inc"
