#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "../numerics/math.hpp"
#include "../numerics/random_run.hpp"
#include "../random.hpp"
#include "lattice.hpp"

namespace dphmm::detail {

/// A mixture of lattices at several values of beta, which together are close to the posterior of
/// the partition with beta integrated out.
///
/// Its density would take a look-up in each. Instead, the lattice that a partition came from stays
/// with it as an auxiliary variable, whose distribution given the partition is a guess from the
/// number of changes. Any guess is valid.
class Blend {
 public:
  struct Part {
    const Lattice* lattice;
    double log_share;  ///< Of the draws, up to a constant.
    /// The guess is in proportion to exp(base + tilt * changes).
    double base;
    double tilt;
  };

  explicit Blend(std::vector<Part> parts) : parts_(std::move(parts)) {
    for (const Part& part : parts_) shares_.push_back(part.log_share);
    normalize(shares_);
    for (double& share : shares_) share = std::max(share, 1e-100);
    guesses_.reserve((most_changes + 1) * size());
    for (std::size_t changes = 0; changes <= most_changes; ++changes) {
      const std::size_t first = guesses_.size();
      for (const Part& part : parts_) {
        guesses_.push_back(part.base + part.tilt * static_cast<double>(changes));
      }
      normalize({&guesses_[first], size()});
      for (std::size_t i = 0; i < size(); ++i) guesses_[first + i] /= shares_[i];
    }
  }

  [[nodiscard]] std::size_t size() const { return parts_.size(); }
  [[nodiscard]] const Lattice& lattice(std::size_t part) const { return *parts_[part].lattice; }

  template <std::size_t Count>
  DPHMM_INLINE void pick(RandomRun run, std::array<std::uint32_t, Count>& parts) const {
    std::array<double, Count> left;
    for (std::size_t i = 0; i < Count; ++i) left[i] = run.uniform(i);
    parts.fill(0);
    for (const double share : std::span(shares_).first(size() - 1)) {
      for (std::size_t i = 0; i < Count; ++i) {
        left[i] -= share;
        parts[i] += left[i] > 0 ? 1 : 0;
      }
    }
  }

  [[nodiscard]] std::uint32_t guess(std::size_t changes, Rng& rng) const {
    std::uint32_t part = 0;
    for (double left = rng.uniform(); part + 1 < size(); ++part) {
      left -= guessed_over_picked(part, changes) * shares_[part];
      if (left <= 0) break;
    }
    return part;
  }

  /// The probability of guessing this part, over that of picking it.
  [[nodiscard]] double guessed_over_picked(std::size_t part, std::size_t changes) const {
    return guesses_[std::min(changes, most_changes) * size() + part];
  }

 private:
  /// More are guessed as this many.
  static constexpr std::size_t most_changes = 64;

  std::vector<Part> parts_;
  std::vector<double> shares_;
  std::vector<double> guesses_;  ///< Over the shares, for each number of changes in turn.
};

}  // namespace dphmm::detail
