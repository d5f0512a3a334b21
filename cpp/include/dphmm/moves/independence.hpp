// The independence sampler (Tierney 1994), with importance weights as in Liu (1996).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "../lattice/lattice_mixture.hpp"
#include "../numerics/math.hpp"
#include "../numerics/split_mix.hpp"
#include "../random.hpp"
#include "../target/draw.hpp"
#include "../target/target.hpp"
#include "proposals.hpp"

namespace dphmm::detail {

/// Replaces the partition, alpha, beta and the variance at once, by a proposal that does not depend
/// on them. beta must have a Gamma prior, and nothing else of the target may change.
class IndependenceMove {
 public:
  /// The lattices must outlive the move. The target's alpha and beta should be about their mode.
  IndependenceMove(LatticeMixture mixture, const Target& target)
      : mixture_(std::make_shared<const LatticeMixture>(std::move(mixture))),
        own_(*mixture_, target),
        proposals_(*mixture_, target),
        learns_variance_(target.model().learns_variance()) {}

  /// Takes the state over. Until hand_back(), the target and the state are out of date.
  void start_from(const Target& target, const State& state, Rng& rng) {
    own_.take(target, state.partition, rng);
    // What cannot be proposed cannot be left.
    log_weight_ = std::isfinite(own_.log_weight(0)) ? own_.log_weight(0) : infinity;
    draw_ =
        Draw::of(target, state.partition.changepoints(), sum(state.scores) + target.log_shared());
    keep_changepoints();
    hyperparameters_.assign(draw_.hyperparameters.begin(), draw_.hyperparameters.end());
    draw_.hyperparameters = hyperparameters_;
  }

  void operator()(const Target& target, Rng& rng) {
    const std::size_t i = next(target, rng);
    const double proposed = proposals_.log_weight(i);
    if (!(thresholds_[i] < proposed - log_weight_ && proposed < infinity)) return;
    log_weight_ = proposed;
    draw_.changepoints = proposals_.changepoints(i);
    draw_.alpha = proposals_.alpha(i);
    draw_.beta = proposals_.beta(i);
    draw_.log_posterior = proposals_.log_posterior(i);
    if (learns_variance_) hyperparameters_[0] = proposals_.variance(i);
  }

  /// Where it has got to.
  [[nodiscard]] const Draw& draw() const { return draw_; }

  void hand_back(Target& target, State& state) const {
    target.set_concentrations(target.concentrations().with(draw_.alpha, draw_.beta));
    if (learns_variance_) target.model().set_variance(hyperparameters_[0]);
    auto& edges = state.partition.edges;
    edges.resize(draw_.changepoints.size() + 2);
    *std::ranges::copy(draw_.changepoints, edges.begin() + 1).out = target.size();
    target.scores(state.partition, state.scores);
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
      const std::size_t i = next(target, rng);
      const double weight = proposals_.log_weight(i);
      weights.push_back(std::isfinite(weight) ? weight : -infinity);
      changes.push_back(static_cast<double>(proposals_.changepoints(i).size()));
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
  static constexpr std::size_t at_once = 64;

  std::size_t next(const Target& target, Rng& rng) {
    if (used_ == at_once) {
      keep_changepoints();
      proposals_.draw(target, rng);
      vectorized([this, run = SplitMix(rng.bits())] {
        for (std::size_t i = 0; i < at_once; ++i) thresholds_[i] = fast_log(run.uniform(i));
      });
      used_ = 0;
    }
    return used_++;
  }

  /// Before what they are a view of is overwritten.
  void keep_changepoints() {
    if (draw_.changepoints.data() == changepoints_.data()) return;
    changepoints_.assign(draw_.changepoints.begin(), draw_.changepoints.end());
    draw_.changepoints = changepoints_;
  }

  std::shared_ptr<const LatticeMixture> mixture_;
  Proposals<1> own_;
  Proposals<at_once> proposals_;
  bool learns_variance_;
  std::array<double, at_once> thresholds_{};
  std::size_t used_ = at_once;
  Draw draw_;
  std::vector<Index> changepoints_;
  std::vector<double> hyperparameters_;
  double log_weight_ = infinity;
};

}  // namespace dphmm::detail
