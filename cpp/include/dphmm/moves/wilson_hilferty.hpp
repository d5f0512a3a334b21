// The cube root of a Gamma variable is nearly normal (Wilson and Hilferty 1931).
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "../numerics/math.hpp"

namespace dphmm::detail {

/// Safely above 1/3, below which the Gamma distribution has the heavier tail towards 0.
inline constexpr double least_wilson_hilferty_shape = 0.5;

/// Positive numbers, each the cube of a normal one. That is close to a Gamma distribution, with
/// both tails heavier, and needs no rejection and no gamma function.
template <std::size_t Size>
struct WilsonHilferty {
  std::array<double, Size> values{};
  std::array<double, Size> normals{};
  std::array<double, Size> medians{};
  std::array<double, Size> widths{};  ///< The SD of the root.
  std::array<double, Size> roots{};   ///< Of the value over its median.

  DPHMM_INLINE void aim(std::size_t i, double shape, double rate) {
    const double centre =
        (shape > least_wilson_hilferty_shape ? shape : least_wilson_hilferty_shape) - 1.0 / 3;
    medians[i] = centre / rate;
    widths[i] = 1 / std::sqrt(9 * centre);
  }

  /// Sets the value from its normal number. One that is not positive has slope() 0.
  DPHMM_INLINE void draw(std::size_t i) {
    const double root = 1 + widths[i] * normals[i];
    roots[i] = root > 0 ? root : 0;
    values[i] = medians[i] * (root > 0 ? root * root * root : 1);
  }

  /// The reverse.
  void take(std::size_t i, double value) {
    values[i] = value;
    roots[i] = std::cbrt(value / medians[i]);
    normals[i] = (roots[i] - 1) / widths[i];
  }

  /// The density of the value's log is in proportion to slope() * exp(-energy()).
  [[nodiscard]] DPHMM_INLINE double slope(std::size_t i) const { return roots[i] / widths[i]; }
  [[nodiscard]] DPHMM_INLINE double energy(std::size_t i) const { return square(normals[i]) / 2; }
};

}  // namespace dphmm::detail
