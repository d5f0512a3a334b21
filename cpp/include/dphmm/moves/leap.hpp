#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "../lattice/blend.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../target/target.hpp"
#include "proposals.hpp"
#include "state.hpp"

namespace dphmm::detail {

/// Replaces the partition, alpha, beta and the variance at once, by a proposal that does not depend
/// on them. beta must have a Gamma prior, and nothing else of the target may change.
class Leap {
 public:
  /// The blend's lattices must outlive the move. `centre` is about the mode of alpha and beta.
  Leap(Blend blend, const Concentrations& centre)
      : blend_(std::make_shared<const Blend>(std::move(blend))),
        own_(*blend_, centre),
        pools_(blend_->size(), {own_, 0}) {}

  /// Call this first, and again whenever another move has been made.
  void start_from(const Target& target, const State& state, Rng& rng) {
    own_.take(target, state.partition, blend_->guess(state.partition.changes(), rng));
    // What cannot be proposed cannot be left.
    log_weight_ = std::isfinite(own_.log_weight(0)) ? own_.log_weight(0) : infinity;
  }

  void operator()(Target& target, State& state, Rng& rng) {
    auto& [proposals, used] = next(target, rng);
    const double proposed = proposals.log_weight(used - 1);
    if (!std::isfinite(proposed) || !rng.chance(proposed - log_weight_)) return;
    log_weight_ = proposed;
    proposals.give(used - 1, target, state);
  }

  /// What some proposals show of the move and of the posterior.
  struct Trial {
    double acceptance;
    double count_variance;
  };

  Trial trial(const Target& target, std::size_t count, Rng& rng) {
    std::vector<double> weights;
    std::vector<double> changes;
    while (weights.size() < count) {
      const auto& [proposals, used] = next(target, rng);
      const double weight = proposals.log_weight(used - 1);
      weights.push_back(std::isfinite(weight) ? weight : -infinity);
      changes.push_back(static_cast<double>(proposals.regimes(used - 1) - 1));
    }
    normalize(weights);
    const double mean = std::inner_product(weights.begin(), weights.end(), changes.begin(), 0.0);
    Trial found{0, 0};
    for (std::size_t i = 0; i < count; ++i) {
      found.count_variance += weights[i] * square(changes[i] - mean);
    }
    // The mean, over all pairs, of the lesser weight.
    std::ranges::sort(weights);
    for (std::size_t i = 0; i < count; ++i) {
      found.acceptance += weights[i] * static_cast<double>(2 * (count - i) - 1);
    }
    found.acceptance /= static_cast<double>(count);
    return found;
  }

 private:
  /// Leaps to prepare for.
  static constexpr double horizon = 160;
  /// Proposals in a vector.
  static constexpr std::size_t fewest = 4;

  /// The proposals of one part of the blend.
  struct Pool {
    Proposals proposals;
    std::size_t used;
  };

  /// The last that it has used is the new one.
  const Pool& next(const Target& target, Rng& rng) {
    const std::size_t part = blend_->pick(rng);
    Pool& pool = pools_[part];
    if (pool.used == pool.proposals.size()) {
      // Fewer of a part that is seldom picked, as most would be left over.
      const auto soon = static_cast<std::size_t>(blend_->share(part) * horizon);
      pool.proposals.draw(target, part, std::min(fewest * (1 + soon / fewest), Proposals::most),
                          rng);
      pool.used = 0;
    }
    ++pool.used;
    return pool;
  }

  std::shared_ptr<const Blend> blend_;
  Proposals own_;
  std::vector<Pool> pools_;
  double log_weight_ = infinity;
};

}  // namespace dphmm::detail
