#pragma once

#include "base/hide_macros.inc"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

#include "base/require.hpp"
#include "index.hpp"

namespace dphmm {

/// Noise that is a wander plus white noise, in units of one variance.
///
/// Over a step the wander keeps `persistence` of its value, and gains the variance `wander`; the
/// white noise has the variance 1 - `wander`. So this is an ARMA(1, 1) process, or at a persistence
/// of 1 a random walk under noise. The wander starts afresh in each regime: from its stationary
/// distribution, or as a random walk with the variance 1.
struct Noise {
  double persistence = 0;
  double wander = 0;
  std::span<const double> times{};    ///< Of each point, in steps. Empty: 0, 1, 2, ...
  std::span<const double> factors{};  ///< On the variance that enters at each point. Empty: 1.
};

namespace detail {

/// The gains of the noise's Kalman filter, which do not depend on the values.
class Gains {
 public:
  /// Above this, rounding would spoil the sums of a wander without white noise.
  static constexpr double most_wander = 1 - 1e-4;

  Gains(const Noise& noise, std::size_t n) : noise_(noise), n_(n) {
    require(noise.persistence >= 0 && noise.persistence <= 1, "persistence must lie in 0..1");
    require(noise.wander >= 0 && noise.wander <= most_wander, "wander must lie in 0..0.9999");
    require(noise.times.empty() || noise.times.size() == n, "times must be as long as the series");
    require(noise.factors.empty() || noise.factors.size() == n,
            "factors must be as long as the series");
    const double kept = noise.persistence * noise.persistence;
    initial_ = kept < 1 ? noise.wander / (1 - kept) : 1;
    set_step(1);
    restart();
  }

  [[nodiscard]] double time(Index t) const { return noise_.times.empty() ? t : noise_.times[t]; }
  /// The wander's variance at the start of a regime.
  [[nodiscard]] double initial() const { return initial_; }
  /// Its variance at the next point to be passed, given the points before.
  [[nodiscard]] double predicted() const { return predicted_; }

  void restart() { predicted_ = initial_; }

  /// Of one point. A missing one has no precision and no gain.
  struct Point {
    double precision;  ///< Of its innovation.
    double variance;   ///< Likewise, or 1.
    double gain;       ///< The share of the innovation that goes to the wander.
    double carry;      ///< The share of the wander that lasts until the next point.
  };

  /// Passes point t.
  Point pass(Index t, bool observed) {
    if (const double step = step_after(t); step != step_) set_step(step);
    const double added = added_ * factor(std::min<std::size_t>(t + 1, n_ - 1));
    if (!observed) {
      predicted_ = carry_ * carry_ * predicted_ + added;
      return {0, 1, 0, carry_};
    }
    const double white = (1 - noise_.wander) * factor(t);
    const double variance = predicted_ + white;
    // The gains soon settle, and then need no division.
    if (predicted_ != seen_ || white != white_) {
      seen_ = predicted_;
      white_ = white;
      precision_ = 1 / variance;
    }
    const double gain = predicted_ * precision_;
    const double next = carry_ * carry_ * gain * white + added;
    if (std::abs(next - predicted_) > 1e-14 * next) predicted_ = next;
    return {precision_, variance, gain, carry_};
  }

  /// From point t to the next. After the last it is that of the last pass().
  [[nodiscard]] double step_after(Index t) const {
    if (noise_.times.empty() || static_cast<std::size_t>(t) + 1 >= n_) return step_;
    const double step = noise_.times[t + 1] - noise_.times[t];
    if (!(step >= 0 && step < 1e15)) reject_at("a time out of order or not finite", t + 1);
    return step;
  }

  [[nodiscard]] double factor(std::size_t t) const {
    if (noise_.factors.empty()) return 1;
    const double value = noise_.factors[t];
    if (!(value >= 1e-4 && value <= 1e4)) {
      reject_at("a factor outside 1e-4..1e4", static_cast<Index>(t));
    }
    return value;
  }

 private:
  void set_step(double step) {
    step_ = step;
    carry_ = std::pow(noise_.persistence, step);
    added_ = noise_.persistence < 1 ? initial_ * (1 - carry_ * carry_) : noise_.wander * step;
  }

  Noise noise_;
  std::size_t n_;
  double initial_ = 0;
  double predicted_ = 0;
  double step_ = 1;
  double carry_ = 0;
  double added_ = 0;
  double seen_ = -1;
  double white_ = -1;
  double precision_ = 0;
};

}  // namespace detail
}  // namespace dphmm

#include "base/restore_macros.inc"
