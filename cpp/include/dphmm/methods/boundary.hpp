#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "../moves/concentration.hpp"
#include "../options.hpp"
#include "chain.hpp"

namespace dphmm::detail {

/// The sampler of Ko, Chong and Ghosh (2015), section 4, as published. It has no move that adds a
/// change, so it does not sample the posterior of their number.
class BoundaryChain final : public Chain {
 public:
  BoundaryChain(const Target& start, const Options& options, Rng stream)
      : Chain(start, equidistant(start.size(), options), stream),
        concentration_(options.concentration) {}

  void sweep(bool /*warming_up*/) override {
    target.model().draw_variance(state.partition, rng);
    parameters_.draw(target.model(), state.partition, rng);
    draw_states();
    prune();
    if (target.concentrations().learned()) {
      if (concentration_ == Concentration::map) {
        found_mode = set_to_mode(target, state.partition);
      } else {
        truncated_walk(target, state.partition, rng);
      }
    }
    rescore();
  }

 private:
  static Partition equidistant(Index n, const Options& options) {
    return Partition::equidistant(options.initial_regimes.value_or(std::clamp(n / 2, 1, 10)), n);
  }

  /// Draws s(t), in order, wherever s(t - 1) and s(t + 1) differ. An emptied regime stays in place,
  /// with length 0, until prune().
  void draw_states() {
    auto& edges = state.partition.edges;
    const Index n = target.size();
    const std::size_t regimes = state.partition.regimes();
    std::size_t left = 0;
    if (regimes > 1 && edges[1] == 1 && !first_point_stays()) edges[++left] = 0;
    Index t = 1;
    for (std::size_t right = left + 1; right < regimes;) {
      // Point t - 1 is in `left`, and `right` is the next regime that has points.
      t = std::max(t, edges[right] - 1);
      if (t > edges[right]) {
        left = right++;
      } else if (t == n - 1) {
        if (last_point_joins(left, right)) end_regime(left, right, n);
        return;
      } else {
        if (edges[right + 1] == t + 1) ++right;  // a regime of one point joins a neighbour
        const Index edge = joins_left(t, left, right) ? t + 1 : t;
        end_regime(left, right, edge);
        ++t;
      }
    }
  }

  /// Any regimes between the two stay empty.
  void end_regime(std::size_t left, std::size_t right, Index edge) {
    for (std::size_t i = left + 1; i <= right; ++i) state.partition.edges[i] = edge;
  }

  /// The transition probabilities after `stays` self-transitions.
  [[nodiscard]] double stay(Index stays) const {
    const double held = stays + target.lengths().alpha();
    return held / (held + target.lengths().beta());
  }
  [[nodiscard]] double leave(Index stays) const {
    return target.lengths().beta() / (stays + target.lengths().alpha() + target.lengths().beta());
  }

  /// Whether point t goes to regime `a` and not `b`, given the odds from the transitions.
  bool prefers(Index t, std::size_t a, std::size_t b, double prior_odds) {
    const double log_odds = std::log(prior_odds) +
                            target.model().log_density(t, t + 1, parameters_[a]) -
                            target.model().log_density(t, t + 1, parameters_[b]);
    return rng.uniform() * (1 + std::exp(-log_odds)) < 1;
  }

  /// The paper's Table 1.
  bool joins_left(Index t, std::size_t left, std::size_t right) {
    const auto& edges = state.partition.edges;
    const Index before = t - 1 - edges[left];
    const Index after = edges[right + 1] - t - 2;
    return prefers(t, left, right,
                   stay(before) * leave(before + 1) / (leave(before) * stay(after)));
  }

  bool first_point_stays() {
    return prefers(0, 0, 1, stay(0) / stay(state.partition.length(1) - 1));
  }

  bool last_point_joins(std::size_t left, std::size_t right) {
    const Index t = target.size() - 1;
    const Index before = t - 1 - state.partition.edges[left];
    return prefers(t, left, right, stay(before) / leave(before));
  }

  void prune() {
    auto& edges = state.partition.edges;
    std::size_t kept = 0;
    for (std::size_t i = 0; i + 1 < edges.size(); ++i) {
      if (edges[i] == edges[i + 1]) continue;
      if (kept != i) std::ranges::copy(parameters_[i], parameters_[kept].begin());
      edges[kept++] = edges[i];
    }
    edges.resize(kept);
    edges.push_back(target.size());
  }

  Concentration concentration_;
  RegimeParameters parameters_;
};

}  // namespace dphmm::detail
