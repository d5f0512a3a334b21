#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../numerics/math.hpp"
#include "../target/length_prior.hpp"

namespace dphmm::detail {

/// About how much likelier a regime is under one length prior than under another, with a bonus for
/// each boundary. Lengths within a few percent of each other share a factor.
class PriorRatio {
 public:
  PriorRatio(const LengthPrior& from, const LengthPrior& to, double bonus, Index longest) {
    // Keeps a product with a lattice's sums in range.
    constexpr double most_nats = 100;
    const auto middle_of = [longest](Index step) {
      const auto bits = static_cast<std::uint32_t>(step + first_step) << dropped_bits;
      const float length = std::bit_cast<float>(bits + (1U << dropped_bits) / 2) - exact_below;
      return static_cast<Index>(std::clamp(double{length}, 1.0, 1.0 * longest));
    };
    factors_ = to.table(step_of(longest), middle_of);
    const std::vector<double> before = from.table(step_of(longest), middle_of);
    vectorized([&] {
      for (std::size_t i = 0; i < factors_.size(); ++i) {
        const double nats = factors_[i] - before[i] + (i % 2 == 1 ? bonus : 0);
        factors_[i] = fast_exp(std::clamp(nats, -most_nats, most_nats));
      }
    });
  }

  [[nodiscard]] DPHMM_INLINE double operator()(Index length, bool has_finished) const {
    return factors_[LengthPrior::place(step_of(length), has_finished)];
  }

 private:
  /// A step is a float's exponent and first five bits, so each doubling has 32.
  static constexpr unsigned dropped_bits = 18;
  static constexpr float exact_below = 32;
  static constexpr Index first_step = std::bit_cast<std::uint32_t>(exact_below) >> dropped_bits;

  DPHMM_INLINE static Index step_of(Index length) {
    const auto bits = std::bit_cast<std::uint32_t>(static_cast<float>(length) + exact_below);
    return static_cast<Index>(bits >> dropped_bits) - first_step;
  }

  std::vector<double> factors_;
};

}  // namespace dphmm::detail
