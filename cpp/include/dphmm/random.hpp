#pragma once

#include "base/hide_macros.inc"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>

#include "index.hpp"
#include "numerics/math.hpp"
#include "numerics/split_mix.hpp"

namespace dphmm {

/// xoshiro256++ (Blackman and Vigna 2021) with its own distributions, because those of the standard
/// library differ between implementations.
class Rng {
 public:
  explicit Rng(std::uint64_t seed, std::uint64_t stream = 0) {
    using detail::SplitMix;
    const SplitMix run(SplitMix::scramble(SplitMix::scramble(seed) + stream));
    for (std::size_t i = 0; i < state_.size(); ++i) state_[i] = run.bits(i);
  }

  DPHMM_INLINE std::uint64_t bits() {
    const std::uint64_t result = std::rotl(state_[0] + state_[3], 23) + state_[0];
    const std::uint64_t carried = state_[1] << 17U;
    state_[2] ^= state_[0];
    state_[3] ^= state_[1];
    state_[1] ^= state_[2];
    state_[0] ^= state_[3];
    state_[2] ^= carried;
    state_[3] = std::rotl(state_[3], 45);
    return result;
  }

  /// Uniform on the open interval (0, 1).
  DPHMM_INLINE double uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }

  /// Uniform on 0, ..., count - 1.
  Index below(Index count) { return static_cast<Index>(uniform() * count); }

  double exponential() { return -std::log(uniform()); }

  /// Standard normal, by the ziggurat (Marsaglia and Tsang 2000).
  double normal() {
    static const Ziggurat ziggurat;
    while (true) {
      const std::uint64_t word = bits();
      const std::size_t layer = word & 127U;
      const double x =
          static_cast<double>(static_cast<std::int64_t>(word) >> 11) * 0x1p-52 * ziggurat.x[layer];
      if (std::abs(x) < ziggurat.x[layer + 1]) return x;
      if (layer == 0) return std::copysign(normal_tail(ziggurat.x[1]), x);
      const double height = std::lerp(ziggurat.y[layer], ziggurat.y[layer + 1], uniform());
      if (height < std::exp(-x * x / 2)) return x;
    }
  }

  /// Gamma with rate 1 (Marsaglia and Tsang 2000). Never 0, so its log and inverse are finite.
  double gamma(double shape) {
    const double boost = shape < 1 ? std::exp(-exponential() / shape) : 1;
    const double d = shape + (shape < 1 ? 2.0 / 3 : -1.0 / 3);
    const double c = 1 / std::sqrt(9 * d);
    while (true) {
      const double x = normal();
      const double step = c * x;
      if (step <= -1) continue;
      const double excess = step * (3 + step * (3 + step));  // (1 + step)^3 - 1
      const double u = uniform();
      if (u < 1 - 0.0331 * detail::square(x * x) ||
          std::log(u) < x * x / 2 + d * (3 * std::log1p(step) - excess)) {
        return std::max(boost * d * (1 + excess), 1e-100);
      }
    }
  }

  /// True with probability min(1, exp(log_probability)).
  bool chance(double log_probability) {
    if (log_probability >= 0) return true;
    const double u = uniform();
    // log u lies within log 2 of this, which nearly always settles it.
    const double exponent = static_cast<int>(std::bit_cast<std::uint64_t>(u) >> 52U) - 1023;
    const double least = exponent * std::numbers::ln2;
    return least < log_probability &&
           (least + std::numbers::ln2 <= log_probability || std::log(u) < log_probability);
  }

 private:
  /// 128 layers of equal area under exp(-x^2 / 2); the lowest includes the tail.
  struct Ziggurat {
    std::array<double, 129> x{};
    std::array<double, 129> y{};

    Ziggurat() {
      constexpr double area = 9.91256303526217e-3;
      x[1] = 3.442619855899;
      y[1] = std::exp(-x[1] * x[1] / 2);
      x[0] = area / y[1];
      for (std::size_t i = 2; i < 128; ++i) {
        y[i] = y[i - 1] + area / x[i - 1];
        x[i] = std::sqrt(-2 * std::log(y[i]));
      }
      y[128] = 1;
    }
  };

  double normal_tail(double from) {
    while (true) {
      const double x = exponential() / from;
      if (2 * exponential() > x * x) return from + x;
    }
  }

  std::array<std::uint64_t, 4> state_{};
};

}  // namespace dphmm

#include "base/restore_macros.inc"
