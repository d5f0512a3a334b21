// The shape of the noise, and its path, given a partition.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "../base/interruption.hpp"
#include "../noise.hpp"
#include "../numerics/math.hpp"
#include "../target/partition.hpp"

namespace dphmm::detail {

struct NoiseFit {
  double persistence = 0;
  double wander = 0;
  double variance = 0;
  double log_likelihood = -infinity;
};

/// The restricted likelihood, up to a constant: each regime's level, and its slope if there is a
/// `trend`, are integrated out under a flat prior, and the variance is at its best.
inline NoiseFit restricted_fit(std::span<const double> y, const Noise& noise,
                               const Partition& partition, bool trend) {
  Gains gains(noise, y.size());
  double squares = 0;
  double freedom = 0;
  double log_determinant = 0;
  Interruption::point(64 * y.size());
  for (std::size_t regime = 0; regime < partition.regimes(); ++regime) {
    gains.restart();
    std::array<double, 3> state{};
    std::array<double, 6> a{};
    double origin = not_a_number;
    double origin_time = 0;
    double rows = 0;
    for (Index t = partition.edges[regime]; t < partition.edges[regime + 1]; ++t) {
      const bool observed = !std::isnan(y[t]);
      const Gains::Point point = gains.pass(t, observed);
      if (!observed) {
        for (double& value : state) value *= point.carry;
        continue;
      }
      if (rows++ == 0) {
        origin = y[t];
        origin_time = gains.time(t);
      }
      const std::array errors{1 - state[0], gains.time(t) - origin_time - state[1],
                              y[t] - origin - state[2]};
      for (std::size_t i = 0, k = 0; i < 3; ++i) {
        for (std::size_t j = 0; j <= i; ++j) a[k++] += errors[i] * point.precision * errors[j];
        state[i] = point.carry * state[i] + (point.carry * point.gain) * errors[i];
      }
      // A random walk forgets the constant, and subnormal numbers are slow.
      if (std::abs(errors[0]) < 1e-100) state[0] = 1;
      log_determinant += point.log_variance;
    }
    if (rows == 0) continue;
    const double spread = a[2] - a[1] * a[1] / a[0];
    const bool sloped = trend && rows > 1 && spread > 1e-12 * a[2];
    const double tilt = sloped ? square(a[4] - a[1] * a[3] / a[0]) / spread : 0;
    squares += std::max(a[5] - a[3] * a[3] / a[0] - tilt, 0x1p-48 * a[5]);
    log_determinant += std::log(a[0]) + (sloped ? std::log(spread) : 0);
    freedom += rows - (sloped ? 2 : 1);
  }
  const double variance = std::max(squares / std::max(freedom, 1.0), 1e-200);
  return {noise.persistence, noise.wander, variance,
          -0.5 * (freedom * std::log(variance) + log_determinant)};
}

/// The shape with the best restricted likelihood, by a grid and then a pattern search. The wander's
/// memory is at most `longest` steps, or without end if that is infinite.
inline NoiseFit fit_noise(std::span<const double> y, Noise noise, const Partition& partition,
                          bool trend, double longest) {
  // The coordinates: the log of the memory, and the log of the wander's variance over the white's,
  // both per step. They stay within these bounds.
  const bool drifting = longest == infinity;
  const std::array low{std::log(0.3), -2 * std::log(static_cast<double>(y.size()))};
  const std::array high{drifting ? low[0] : std::log(std::max(longest, 0.3)), 9.0};
  NoiseFit best;
  std::array<double, 2> place{};
  const auto improves = [&](std::array<double, 2> at) {
    for (std::size_t i = 0; i < 2; ++i) at[i] = std::clamp(at[i], low[i], high[i]);
    if (at == place && best.log_likelihood > -infinity) return false;
    noise.persistence = drifting ? 1 : std::exp(-std::exp(-at[0]));
    noise.wander = 1 / (1 + std::exp(-at[1]));
    const NoiseFit fit = restricted_fit(y, noise, partition, trend);
    // Less is not worth another step.
    if (!(fit.log_likelihood > best.log_likelihood + 0.01)) return false;
    best = fit;
    place = at;
    return true;
  };
  constexpr double memory_stride = 1.6;
  for (int i = 0; i == 0 || (i - 1) * memory_stride < high[0]; ++i) {
    for (const double odds : {9.0, 0.0, -3.0, -6.0}) {
      if (odds >= -3 * i || drifting) improves({i * memory_stride, odds});
    }
  }
  constexpr std::array<std::array<double, 2>, 6> directions{
      {{0, 2}, {0, -2}, {1, 0}, {-1, 0}, {1, -2}, {-1, 2}}};
  for (const double stride : {0.8, 0.4, 0.15}) {
    for (bool moved = true; moved;) {
      moved = false;
      for (const auto& [memory, odds] : std::span(directions).first(drifting ? 2 : 6)) {
        moved |= improves({place[0] + stride * memory, place[1] + stride * odds});
      }
    }
  }
  return best;
}

/// For each point, in units of the noise's variance.
struct NoisePath {
  std::vector<double> innovations;  ///< Standardised; NaN where y is missing.
  std::vector<double> wander;       ///< Its mean given all of the regime's points.
  std::vector<double> variance;     ///< Of that.
};

/// Filters and smooths what the regimes' lines leave (Durbin and Koopman 2012, section 4.4).
inline NoisePath trace_noise(std::span<const double> residuals, const Noise& noise,
                             const Partition& partition) {
  const std::size_t n = residuals.size();
  Gains gains(noise, n);
  NoisePath path{std::vector<double>(n), std::vector<double>(n), std::vector<double>(n)};
  std::vector<Gains::Point> points;
  for (std::size_t regime = 0; regime < partition.regimes(); ++regime) {
    const Index start = partition.edges[regime];
    const Index end = partition.edges[regime + 1];
    gains.restart();
    points.clear();
    double state = 0;
    for (Index t = start; t < end; ++t) {
      const bool observed = !std::isnan(residuals[t]);
      path.wander[t] = state;
      path.variance[t] = gains.predicted();
      const Gains::Point& point = points.emplace_back(gains.pass(t, observed));
      path.innovations[t] = residuals[t] - state;
      state = point.carry * (state + (observed ? point.gain * path.innovations[t] : 0));
    }
    double pull = 0;
    double information = 0;
    for (Index t = end - 1; t >= start; --t) {
      const Gains::Point& point = points[t - start];
      const double decay = point.carry * (1 - point.gain);
      pull = decay * pull + (point.precision > 0 ? point.precision * path.innovations[t] : 0);
      information = decay * decay * information + point.precision;
      path.wander[t] += path.variance[t] * pull;
      path.variance[t] *= std::max(1 - path.variance[t] * information, 0.0);
      path.innovations[t] *= std::sqrt(point.precision);
    }
  }
  return path;
}

}  // namespace dphmm::detail
