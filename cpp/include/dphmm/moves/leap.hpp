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
  /// The blend's lattices must outlive the move. The target's alpha and beta should be about their
  /// mode.
  Leap(Blend blend, const Target& target)
      : blend_(std::make_shared<const Blend>(std::move(blend))),
        own_(*blend_, target),
        proposals_(own_) {}

  /// Call this first, and again whenever another move has been made.
  void start_from(const Target& target, const State& state, Rng& rng) {
    own_.take(target, state.partition, rng);
    // What cannot be proposed cannot be left.
    log_weight_ = std::isfinite(own_.log_weight(0)) ? own_.log_weight(0) : infinity;
    log_posterior_ = sum(state.scores) + target.log_shared();
  }

  void operator()(Target& target, State& state, Rng& rng) {
    const std::size_t i = next(target, rng);
    const double proposed = proposals_.log_weight(i);
    if (!(thresholds_[i] < proposed - log_weight_ && proposed < infinity)) return;
    log_weight_ = proposed;
    log_posterior_ = proposals_.log_posterior(i);
    proposals_.give(i, target, state);
  }

  /// Of the state in which it has left the chain.
  [[nodiscard]] double log_posterior() const { return log_posterior_; }

  /// What some proposals show of the move and of the posterior.
  struct Trial {
    double acceptance;
    double count_variance;
  };

  Trial trial(const Target& target, std::size_t count, Rng& rng) {
    std::vector<double> weights;
    std::vector<double> changes;
    while (weights.size() < count) {
      const std::size_t i = next(target, rng);
      const double weight = proposals_.log_weight(i);
      weights.push_back(std::isfinite(weight) ? weight : -infinity);
      changes.push_back(static_cast<double>(proposals_.changes(i)));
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
  std::size_t next(const Target& target, Rng& rng) {
    if (used_ == proposals_.size()) {
      proposals_.draw(target, rng);
      for (double& threshold : thresholds_) threshold = rng.uniform();
      vectorized([this] {
        for (double& threshold : thresholds_) threshold = fast_log(threshold);
      });
      used_ = 0;
    }
    return used_++;
  }

  std::shared_ptr<const Blend> blend_;
  Proposals own_;
  Proposals proposals_;
  Bundle::Each thresholds_{};
  std::size_t used_ = 0;
  double log_posterior_ = 0;
  double log_weight_ = infinity;
};

}  // namespace dphmm::detail
