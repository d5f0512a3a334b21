// Every prior of the structural model. docs/methods.md writes the model down.
#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>

#include "../numerics/math.hpp"
#include "../random.hpp"
#include "kalman.hpp"

namespace dphmm {

/// Whether a part of the structural model is there.
enum class Presence : std::uint8_t { never, maybe, always };

/// The parts that a series may have, beside a level that changes and white noise.
struct Parts {
  Presence memory = Presence::maybe;
  Presence drift = Presence::maybe;
  Presence trend = Presence::maybe;  ///< A slope, which may jump at a change.
  bool curve = true;                 ///< That slope may wander.
  bool tails = true;                 ///< Without, a wild point is a regime of its own.
  bool volatility = true;            ///< The noise's size may wander.
  bool spread = true;                ///< It may jump at a change.
  bool step = true;                  ///< So may the level,
  bool turn = true;                  ///< the slope,
  bool coefficients = true;          ///< and the covariates' coefficients.

  bool operator==(const Parts&) const = default;
};

namespace detail::structural {

/// Nuisances come together. So a series pays the first of these log odds once, for having anything
/// but white, normal noise about a flat level, and then little or nothing for each part.
inline constexpr double against_any_part = 3;
inline constexpr double against_drift = 1.5;
inline constexpr double against_trend = 2;
inline constexpr double against_curve = 3;  ///< It pays for the trend as well.
inline constexpr double against_volatility = 2;
inline constexpr double against_bursts = 2;

/// The variance of the noise is inverse gamma, in units of that which its steps suggest.
inline constexpr double variance_shape = 1;
inline constexpr double variance_scale = 0.3;

/// A point's white noise, and its shock to the memory, each have one of these times the usual
/// variance. The shares are Dirichlet.
inline constexpr std::size_t weight_count = 5;
using Shares = std::array<double, weight_count>;
inline constexpr Shares weights{1, 6, 40, 400, 2e4};
inline constexpr Shares weight_prior{10, 0.3, 0.15, 0.05, 0.02};
/// With fewer ordinary points than this, the tails count as a part.
inline constexpr double least_ordinary = 0.97;

/// A series has no bursts, or one begins at each point with one of these chances. Each point in it
/// is louder by any of so many levels of the volatility.
inline constexpr std::array burst_chances{0.0, 0.002, 0.015};
inline constexpr std::array<std::size_t, 4> burst_heights{3, 7, 11, 15};
inline constexpr double burst_ends = 0.07;

/// The volatility stands still, or wanders at one of five rates. Each is the chance of going one
/// level up at a point, and that of going down: from a few times in n points, to every other one.
inline constexpr std::size_t wander_count = 6;
inline double wander_rate(std::size_t wander, std::size_t n) {
  constexpr double most = 0.25;
  if (wander == 0) return 0;
  const double least = std::min(1.5 / static_cast<double>(n), most);
  return least * std::pow(most / least, static_cast<double>(wander - 1) / (wander_count - 2));
}

/// How the volatility behaves: which of the rates it has, and which of the chances of a burst.
struct Habit {
  std::size_t wander = 0;
  std::size_t bursts = 0;

  bool operator==(const Habit&) const = default;
  [[nodiscard]] bool is_steady() const { return wander == 0 && bursts == 0; }
  [[nodiscard]] double log_odds() const {
    return -(wander > 0 ? against_volatility + std::log(wander_count - 1) : 0) -
           (bursts > 0 ? against_bursts + std::log(burst_chances.size() - 1) : 0);
  }
};

/// At a change, each part jumps with a probability that is Beta, with these means and this weight,
/// given that at least one does. The size of a jump has one of three variances.
inline constexpr double level_jumps = 0.7;
inline constexpr double slope_jumps = 0.15;
inline constexpr double spread_jumps = 0.05;
inline constexpr double coefficient_jumps = 0.5;
inline constexpr double jump_prior_weight = 20;
inline constexpr std::size_t size_count = 3;
/// The SD of the least of those for the level, in SDs of the noise.
inline constexpr double least_jump = 7;
/// Of the SDs on either side of a change of spread. It is most of one level of the volatility.
inline constexpr double least_spread_ratio = 1.2;

/// The prior variances that follow from a series' range, in SDs of its noise, and its span in time.
struct Scales {
  double range = 1;
  double span = 1;

  [[nodiscard]] double initial_level() const { return square(2 * range); }
  [[nodiscard]] double initial_slope() const { return square(30 * range / span); }

  /// From the least that could be seen, to one that crosses the range.
  [[nodiscard]] std::array<double, size_count> jumps(std::size_t part) const {
    const double unit = part == slope ? range / span : 1;
    const double least = part == level ? least_jump : part == slope ? 4 * unit : 1;
    const double most = part == slope ? std::max(1.0, 20 * unit) : std::max(1.5 * range, 3.0);
    return {least * least, least * most, most * most};
  }
};

/// The logs of the numbers that give the noise its shape. Each is uniform over a range. Below that
/// range its part is absent, so that a move along one number can also switch the part on or off.
enum Number : std::uint8_t {
  memory_size,  ///< The memory's variance, over the white noise's.
  lifetime,     ///< The steps in which it falls by a factor of e.
  drift_size,   ///< The variance of the level's step, over that of the rest of a step.
  curve_size,   ///< That of the slope's. Just below its range, the slope is there but constant.
  gain_size,    ///< That of the step in the cycle's size.
  number_count,
};
using Shape = std::array<double, number_count>;

class ShapePrior {
 public:
  ShapePrior(const Parts& parts, double span, bool has_cycle)
      : presence_{parts.memory, Presence::always, parts.drift, parts.trend,
                  has_cycle ? Presence::maybe : Presence::never} {
    const double log_span = std::log(std::max(span, 8.0));
    ranges_[memory_size] = {-3.5, 9};
    // A wild shock that lasted longer would pass for a change. Drift serves for what is slower.
    const double longest = parts.drift == Presence::never ? infinity : 3;
    ranges_[lifetime] = {-1.2, std::clamp(log_span - 2.5, 1.0, longest)};
    ranges_[drift_size] = {2.3 - (2 * log_span), 7};
    ranges_[gain_size] = {-6 - log_span, -log_span};
    curved_from_ = 5.7 - (4 * log_span);
    ranges_[curve_size] = {curved_from_ - (2 - curved_from_), parts.curve ? 2 : curved_from_};
  }

  struct Range {
    double low = 0;
    double high = 0;
    [[nodiscard]] double width() const { return high - low; }
  };

  [[nodiscard]] bool allows(Number number) const { return presence_[number] != Presence::never; }
  [[nodiscard]] bool has(const Shape& shape, Number number) const {
    return shape[number] >= ranges_[number].low;
  }
  [[nodiscard]] bool is_curved(const Shape& shape) const {
    return shape[curve_size] >= curved_from_;
  }

  /// The values that a number can take: its range, and half as much below it if it may be absent.
  [[nodiscard]] Range support(Number number) const {
    const Range& range = ranges_[number];
    return {presence_[number] == Presence::always ? range.low : range.low - (range.width() / 2),
            allows(number) ? range.high : range.low};
  }

  /// With the parts that must be there, or with all that may, each at a modest size.
  [[nodiscard]] Shape start(bool with_all) const {
    Shape shape{0, 0.5, -3, curved_from_ - 1, ranges_[gain_size].high - 3};
    for (std::size_t i = 0; i < number_count; ++i) {
      const Range& range = ranges_[i];
      const bool absent =
          presence_[i] == Presence::never || (presence_[i] == Presence::maybe && !with_all);
      shape[i] =
          absent ? range.low - (range.width() / 4) : std::clamp(shape[i], range.low, range.high);
    }
    return shape;
  }

  /// A shape from under another prior, with any number that is impossible here set afresh.
  [[nodiscard]] Shape nearest(Shape shape) const {
    const Shape fresh = start(false);
    for (std::size_t i = 0; i < number_count; ++i) {
      const auto [low, high] = support(static_cast<Number>(i));
      if (!(shape[i] >= low && shape[i] < high)) shape[i] = fresh[i];
    }
    return shape;
  }

  /// A shape with the parts that it has under the prior for another span, at the nearest sizes.
  [[nodiscard]] Shape like(const Shape& other, const ShapePrior& prior) const {
    Shape shape = start(false);
    for (std::size_t i = 0; i < number_count; ++i) {
      const auto [low, high] = ranges_[i];
      if (prior.has(other, static_cast<Number>(i))) shape[i] = std::clamp(other[i], low, high);
    }
    if (!prior.is_curved(other)) shape[curve_size] = std::min(shape[curve_size], curved_from_ - 1);
    return shape;
  }

  /// The log odds of having just these parts, against having none. The noise is `rough` if it has
  /// heavy tails or an uneven volatility, which are parts too.
  [[nodiscard]] double log_odds(const Shape& shape, bool rough) const {
    const bool drifts = has(shape, drift_size);
    const bool sloped = has(shape, curve_size);
    const bool any = rough || drifts || sloped || has(shape, memory_size) || has(shape, gain_size);
    return -(any ? against_any_part : 0) - (drifts ? against_drift : 0) -
           (sloped ? against_trend : 0) - (is_curved(shape) ? against_curve : 0);
  }

  /// Up to a constant.
  [[nodiscard]] double log_density(const Shape& shape, bool rough) const {
    double total = log_odds(shape, rough);
    for (std::size_t i = 0; i < number_count; ++i) {
      const auto number = static_cast<Number>(i);
      const auto [low, high] = support(number);
      if (!(shape[i] >= low && shape[i] <= high)) return -infinity;
      if (!has(shape, number)) total += std::numbers::ln2;
    }
    return total;
  }

 private:
  std::array<Presence, number_count> presence_;
  std::array<Range, number_count> ranges_{};
  double curved_from_ = 0;
};

/// A shape as variances for each step of time, over that of all that is new in a step.
template <class Value = double>
struct Variances {
  Value white{};
  Value memory{};  ///< Its stationary variance.
  Value decay{};   ///< One over its lifetime.
  Value drift{};
  Value curve{};
  Value gain{};
  Value initial_slope{};
  Value initial_gain{};
};

inline Variances<> variances_of(const Shape& shape, const ShapePrior& prior, const Scales& scales) {
  const auto size = [&](Number number) {
    return prior.has(shape, number) ? std::exp(shape[number]) : 0.0;
  };
  Variances<> result;
  result.decay = std::exp(-shape[lifetime]);
  const double drift = size(drift_size);
  const double lasting = size(memory_size);
  result.white = 1 / ((1 + drift) * (1 - (lasting * std::expm1(-2 * result.decay))));
  result.memory = result.white * lasting;
  // Among repeats, any less would be lost in the filter's rounding.
  result.white = std::max(result.white, 1e-13 * scales.initial_level());
  result.drift = drift / (1 + drift);
  result.curve = prior.is_curved(shape) ? size(curve_size) : 0;
  result.gain = size(gain_size);
  result.initial_slope = prior.has(shape, curve_size) ? scales.initial_slope() : 0;
  result.initial_gain = result.gain * scales.span / 2;
  return result;
}

}  // namespace detail::structural
}  // namespace dphmm

#include "../base/restore_macros.inc"
