#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "../numerics/math.hpp"
#include "state.hpp"

namespace dphmm::detail::structural {

/// The log of a product of many factors, with a call of log() only now and then.
class LogProduct {
 public:
  DPHMM_INLINE void times(double factor) {
    product_ *= factor;
    if (!(product_ > 1e-100 && product_ < 1e100)) total_ += std::log(std::exchange(product_, 1));
  }
  [[nodiscard]] double log() const { return total_ + std::log(product_); }

 private:
  double total_ = 0;
  double product_ = 1;
};

/// The density of the log of a squared error, at each level of the volatility.
class ErrorDensity {
 public:
  using Levels = std::array<float, volatility_levels>;

  /// Adds a normal part, with this share and this many times the usual variance.
  void add(double share, double variance) {
    const auto& table = normals();
    const auto shift = static_cast<std::size_t>(std::lround(std::log(variance) / resolution));
    const auto factor = static_cast<float>(std::max(share, least));
    for (std::size_t i = 0; i < size; ++i) {
      densities_[i % fine][i / fine] += factor * table[i + shift];
    }
  }

  /// Where to look up a log square, which is in units of the middle level.
  static std::uint16_t place_of(double x) {
    const double place = ((top - x) * (1 / resolution)) - (fine * volatility_levels / 2.0) + 0.5;
    return static_cast<std::uint16_t>(
        std::clamp<double>(place, 0, size - (fine * volatility_levels)));
  }
  /// The log square that a place stands for.
  static double rounded(std::uint16_t place) {
    return log_square(place + (fine * volatility_levels / 2));
  }

  /// That of a normal error, at any level.
  static double normal(std::uint16_t place, std::size_t volatility) {
    return normals()[place + (fine * volatility)];
  }

  [[nodiscard]] const float* at(std::uint16_t place) const {
    return &densities_[place % fine][place / fine];
  }

 private:
  static constexpr std::size_t fine = 8;
  static constexpr double resolution = volatility_step / fine;
  static constexpr double top = 24;
  static constexpr std::size_t size = 3 * fine * volatility_levels;
  /// Keeps every product of floats normal.
  static constexpr double least = 1e-14;

  static double log_square(std::size_t i) { return top - (resolution * static_cast<double>(i)); }

  static const std::array<float, 2 * size>& normals() {
    static const auto table = [] {
      std::array<float, 2 * size> values{};
      for (std::size_t i = 0; i < values.size(); ++i) {
        const double x = log_square(i);
        values[i] =
            static_cast<float>(std::max(std::exp((x - std::exp(x) - log_two_pi) / 2), least));
      }
      return values;
    }();
    return table;
  }

  std::array<std::array<float, size / fine>, fine> densities_{};
};

}  // namespace dphmm::detail::structural
