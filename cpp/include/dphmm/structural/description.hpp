// What the draws of the structural model say about the noise.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "dynamics.hpp"

namespace dphmm {

/// Posterior means, and the probability that each part is there and large enough to matter.
struct NoiseDescription {
  double memory = 0;
  double drift = 0;
  double trend = 0;
  double curve = 0;
  double gain = 0;        ///< That the cycle's size wanders.
  double tails = 0;       ///< That the noise has heavy tails.
  double volatility = 0;  ///< That the noise's size does.
  double spread = 0;      ///< That it jumps somewhere.
  double turn = 0;        ///< That the slope does.

  /// For each point: the log of the volatility, as a variance.
  std::vector<double> log_volatility;
  /// The precision of its noise, over that of an ordinary point at the same volatility.
  std::vector<double> weight;
  /// The probability that it is wild, and that nothing of it lasts.
  std::vector<double> outlier;
};

namespace detail::structural {

/// The volatility of a burst of one point, over that beside it. Otherwise 1.
inline double lone_loudness(const State& state, std::size_t t) {
  const auto& points = state.points;
  const std::size_t before = t > 0 ? points[t - 1].volatility : 0;
  const std::size_t after = t + 1 < points.size() ? points[t + 1].volatility : 0;
  const std::size_t beside = points.size() > 1 ? std::max(before, after) : points[t].volatility;
  return std::max(volatility_at(points[t].volatility) / volatility_at(beside), 1.0);
}

/// Moves a description towards one state, by this share of the way.
inline void blend(NoiseDescription& description, const Data& data, const State& state,
                  double share) {
  // A variance this many times the usual is wild, and a memory that keeps less than this is none.
  constexpr double wild = 25;
  constexpr double forgetful = 0.3;
  // A part matters if it adds this much to the variance, in the long run.
  constexpr double matters = 0.3;
  // For the cycle's size, that is a variance over the whole series.
  constexpr double swells = 0.01;
  const auto towards = [share](double& mean, double value) { mean += share * (value - mean); };
  const auto chance = [&](double& mean, bool holds) { towards(mean, holds ? 1 : 0); };
  const auto any_jump = [&](std::size_t part) {
    return std::ranges::any_of(state.partition.changepoints(),
                               [&](Index t) { return state.points[t].jump[part] > 0; });
  };
  const Variances<> variances = variances_of(state.shape, data.shape_prior, data.scales);
  const double carry = std::exp(-variances.decay);
  const double span = data.scales.span;
  const double least = matters * (variances.white + variances.memory);
  chance(description.memory, variances.memory * 2 * carry / (1 - carry) > least);
  chance(description.drift, variances.drift * span > least);
  chance(description.trend, variances.initial_slope > 0);
  chance(description.curve, variances.curve * span * square(span) / 3 > least);
  chance(description.gain, variances.gain * span > swells);
  chance(description.volatility, !state.habit.is_steady());
  chance(description.spread, any_jump(spread));
  chance(description.turn, any_jump(slope));

  const double shock = variances.memory * (1 - (carry * carry));
  const double log_variance = std::log(state.variance * square(data.unit));
  for (auto* values : {&description.log_volatility, &description.weight, &description.outlier}) {
    values->resize(state.points.size());
  }
  double excess = 0;
  for (std::size_t t = 0; t < state.points.size(); ++t) {
    const Point& point = state.points[t];
    const double white = variances.white * weights[point.white];
    const double lasting = shock * weights[point.shock];
    towards(description.log_volatility[t], log_variance + log_volatility_at(point.volatility));
    towards(description.weight[t], 1 / (white + lasting + variances.drift));
    // Nothing of the last point is seen to last.
    const double passing = t + 1 == state.points.size() ? white + lasting + variances.drift
                                                        : white + (carry < forgetful ? lasting : 0);
    chance(description.outlier[t], passing * lone_loudness(state, t) > wild);
    if (data.is_observed(static_cast<Index>(t))) excess += white + lasting + variances.drift - 1;
  }
  chance(description.tails, excess > matters * data.observed);
}

/// The means of the paths given a state, in the units of the series.
struct Paths {
  std::vector<double> level;  ///< With the slope's and the covariates' parts.
  std::vector<double> gain;   ///< The cycle's size, less 1.
  std::vector<double> jumps;  ///< That of the level at each point, which is mostly 0.
};

template <std::size_t Size>
Paths paths_of(const Data& data, const State& state) {
  Dynamics<Size> dynamics(data, state);
  std::vector<Innovation<Size>> seen(data.y.size());
  std::vector<std::array<double, Size>> scores(data.y.size());
  Filter<Size> filter = dynamics.start();
  dynamics.filter(filter, 0, data.size(), seen);
  dynamics.smooth({}, 0, data.size(), seen,
                  [&](Index t, const auto& here) { scores[t] = here.score; });
  filter = dynamics.start();
  filter.mean = filter.covariance.times(scores[0]);
  const std::vector<double> zeros(data.y.size());
  Paths paths{zeros, zeros, zeros};
  for (Index t = 0; t < data.size(); ++t) {
    dynamics.turn_to(t);
    filter.advance(data.steps[t], dynamics.carry());
    dynamics.disturb(
        t, [&](std::size_t part, double added) { filter.mean[part] += added * scores[t][part]; });
    paths.jumps[t] =
        data.unit * dynamics.jump_variance(level, state.points[t].jump[level]) * scores[t][level];
    auto line = filter.mean;
    line[memory] = 0;
    if constexpr (Size > first_coefficient) {
      if (data.has_cycle) paths.gain[t] = std::exchange(line[first_coefficient], 0);
    }
    paths.level[t] = data.centre + (data.unit * signal(line, data.regressors(t)));
  }
  return paths;
}

}  // namespace detail::structural
}  // namespace dphmm
