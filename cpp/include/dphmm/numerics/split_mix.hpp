// Random numbers many at a time. No word depends on the one before, so the loops vectorise.
#pragma once

#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <span>

#include "../base/vectorize.hpp"
#include "math.hpp"

namespace dphmm::detail {

/// SplitMix64 (Steele, Lea and Flood 2014), whose words are a function of their place.
class SplitMix {
 public:
  /// The key should be random, or runs may overlap.
  explicit SplitMix(std::uint64_t key) : key_(key) {}

  [[nodiscard]] DPHMM_INLINE static std::uint64_t scramble(std::uint64_t z) {
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111eb;
    return z ^ (z >> 31U);
  }

  [[nodiscard]] DPHMM_INLINE std::uint64_t bits(std::size_t i) const {
    return scramble(key_ + (i + 1) * 0x9e3779b97f4a7c15);
  }

  /// On the open interval (0, 1).
  [[nodiscard]] DPHMM_INLINE double uniform(std::size_t i) const { return fraction(bits(i)); }

  /// An even number of standard normal ones (Box and Muller 1958).
  DPHMM_INLINE void normals(std::span<double> out) const {
    const std::size_t half = out.size() / 2;
    for (std::size_t i = 0; i < half; ++i) {
      const double radius = std::sqrt(std::abs(2 * fast_log(uniform(i))));
      // An angle within a quarter turn, doubled, and a sign for the other half of the circle.
      const std::uint64_t word = bits(half + i);
      const double sine = small_sine((fraction(word) - 0.5) * (std::numbers::pi / 2));
      const double signed_radius = std::copysign(radius, std::bit_cast<double>(word << 63U));
      out[i] = signed_radius * (1 - 2 * sine * sine);
      out[half + i] = signed_radius * 2 * sine * std::sqrt(1 - sine * sine);
    }
  }

 private:
  DPHMM_INLINE static double fraction(std::uint64_t word) {
    return std::bit_cast<double>(word >> 12U | 0x3ff0000000000000U) - (1 - 0x1p-53);
  }

  /// Its Taylor series, which is exact to rounding within pi / 4 of 0.
  DPHMM_INLINE static double small_sine(double x) {
    const double z = x * x;
    const double tail = 1 - z * (1.0 / 110) * (1 - z * (1.0 / 156) * (1 - z * (1.0 / 210)));
    const double middle = 1 - z * (1.0 / 42) * (1 - z * (1.0 / 72) * tail);
    return x * (1 - z * (1.0 / 6) * (1 - z * (1.0 / 20) * middle));
  }

  std::uint64_t key_;
};

}  // namespace dphmm::detail
