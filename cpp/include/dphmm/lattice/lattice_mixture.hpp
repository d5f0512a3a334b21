#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "../numerics/math.hpp"
#include "../numerics/split_mix.hpp"
#include "../random.hpp"
#include "lattice.hpp"

namespace dphmm::detail {

/// A mixture of lattices at several values of beta, which together are close to the posterior of
/// the partition with beta integrated out.
///
/// Its density would take a look-up in each. Instead, the lattice that a partition came from stays
/// with it as an auxiliary variable, whose distribution given the partition is a guess from the
/// number of changes. Any guess is valid.
class LatticeMixture {
 public:
  struct Component {
    const Lattice* lattice;
    double log_share;  ///< Of the draws, up to a constant.
    /// The guess is in proportion to exp(base + slope * changes).
    double base;
    double slope;
  };

  explicit LatticeMixture(std::vector<Component> components) : components_(std::move(components)) {
    for (const Component& component : components_) shares_.push_back(component.log_share);
    normalize(shares_);
    for (double& share : shares_) share = std::max(share, 1e-100);
    guesses_.reserve((most_changes + 1) * size());
    for (std::size_t changes = 0; changes <= most_changes; ++changes) {
      const std::size_t first = guesses_.size();
      for (const Component& component : components_) {
        guesses_.push_back(component.base + component.slope * static_cast<double>(changes));
      }
      normalize({&guesses_[first], size()});
      for (std::size_t i = 0; i < size(); ++i) guesses_[first + i] /= shares_[i];
    }
  }

  [[nodiscard]] std::size_t size() const { return components_.size(); }
  [[nodiscard]] const Lattice& lattice(std::size_t component) const {
    return *components_[component].lattice;
  }

  template <std::size_t Count>
  DPHMM_INLINE void pick(SplitMix run, std::array<std::uint32_t, Count>& components) const {
    std::array<double, Count> left;
    for (std::size_t i = 0; i < Count; ++i) left[i] = run.uniform(i);
    components.fill(0);
    for (const double share : std::span(shares_).first(size() - 1)) {
      for (std::size_t i = 0; i < Count; ++i) {
        left[i] -= share;
        components[i] += left[i] > 0 ? 1 : 0;
      }
    }
  }

  [[nodiscard]] std::uint32_t guess(std::size_t changes, Rng& rng) const {
    std::uint32_t component = 0;
    for (double left = rng.uniform(); component + 1 < size(); ++component) {
      left -= guessed_over_picked(component, changes) * shares_[component];
      if (left <= 0) break;
    }
    return component;
  }

  /// The probability of guessing this component, over that of picking it.
  [[nodiscard]] double guessed_over_picked(std::size_t component, std::size_t changes) const {
    return guesses_[std::min(changes, most_changes) * size() + component];
  }

 private:
  /// More are guessed as this many.
  static constexpr std::size_t most_changes = 64;

  std::vector<Component> components_;
  std::vector<double> shares_;
  std::vector<double> guesses_;  ///< Over the shares, for each number of changes in turn.
};

}  // namespace dphmm::detail
