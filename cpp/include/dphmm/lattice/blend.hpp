#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../numerics/math.hpp"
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
    for (std::size_t changes = 0; changes <= most_changes; ++changes) {
      const std::size_t first = guesses_.size();
      for (const Part& part : parts_) {
        guesses_.push_back(part.base + part.tilt * static_cast<double>(changes));
      }
      normalize({&guesses_[first], size()});
    }
  }

  [[nodiscard]] std::size_t size() const { return parts_.size(); }
  [[nodiscard]] const Lattice& lattice(std::size_t part) const { return *parts_[part].lattice; }

  [[nodiscard]] DPHMM_INLINE std::size_t pick(Rng& rng) const {
    return picked(shares_.data(), rng);
  }
  [[nodiscard]] std::size_t guess(std::size_t changes, Rng& rng) const {
    return picked(guesses_for(changes), rng);
  }

  /// The probability of guessing this part, over that of picking it.
  [[nodiscard]] double guessed_over_picked(std::size_t part, std::size_t changes) const {
    return guesses_for(changes)[part] / shares_[part];
  }

 private:
  /// More are guessed as this many.
  static constexpr std::size_t most_changes = 64;

  [[nodiscard]] const double* guesses_for(std::size_t changes) const {
    return &guesses_[std::min(changes, most_changes) * size()];
  }

  [[nodiscard]] DPHMM_INLINE std::size_t picked(const double* probabilities, Rng& rng) const {
    double left = rng.uniform();
    std::size_t part = 0;
    for (std::size_t i = 0; i + 1 < size(); ++i) {
      left -= probabilities[i];
      part += left > 0 ? 1 : 0;
    }
    return part;
  }

  std::vector<Part> parts_;
  std::vector<double> shares_;
  std::vector<double> guesses_;
};

}  // namespace dphmm::detail
