#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../detail/target.hpp"
#include "../random.hpp"
#include "guide.hpp"
#include "state.hpp"

namespace dphmm::detail {

/// Adds and removes boundaries in one pass from left to right.
///
/// The boundaries are pooled with virtual ones, drawn at each other position t with a fixed chance
/// p(t). Given the pool, the choice of which are real has density posterior / prod p(real t).
/// Flipping a run of neighbours in the pool is its own inverse, so Metropolis' rule on that density
/// serves for all of: adding or removing one (a run of 1), adding or removing a pair and jumping
/// (2), and splitting one into two or merging them (3).
///
/// A run may be passed over for any reason that depends on the pool's positions alone. Those that
/// would remove a firm boundary mostly are.
class Flip {
 public:
  void operator()(const Target& target, State& state, const Guide& guide, Rng& rng) {
    guide.intensity().draw(rng, virtuals_);
    fill_pool(state, guide, rng);
    std::size_t left = 0;
    right_ = 0;
    for (std::size_t i = 1; i + 1 < size_; ++i) {
      const Index window = pool_[i].firm_window;
      const Index next = pool_[i + 1].firm_window;
      if (window < 0 || pool_[i - 1].firm_window == window || next == window) {
        attempt<1>(target, guide, left, i, rng);
      }
      if (i + 2 < size_ && compatible(window, next)) {
        attempt<2>(target, guide, left, i, rng);
        const Index third = pool_[i + 2].firm_window;
        // The reverse of a run that alternates also alternates.
        if (i + 3 < size_ && compatible(window, third) && compatible(next, third) &&
            pool_[i].real != pool_[i + 1].real && pool_[i].real == pool_[i + 2].real) {
          attempt<3>(target, guide, left, i, rng);
        }
      }
      left = pool_[i].real ? i : left;
    }
    drain_pool(state);
  }

 private:
  struct Member {
    Index at;
    Index firm_window;  ///< Or -1.
    bool real;
    double score;       ///< Of the regime that starts here, if real.
    double log_chance;  ///< NaN until it is needed.
  };

  static bool compatible(Index a, Index b) { return a < 0 || b < 0 || a == b; }

  void fill_pool(const State& state, const Guide& guide, Rng& rng) {
    const auto& edges = state.partition.edges;
    pool_.resize(std::max(pool_.size(), edges.size() + virtuals_.size()));
    // Now and then nothing counts as firm, in case the search was wrong.
    const bool trusting = rng.below(guide.few_changes() ? 4 : 64) > 0;
    const Window* const windows = guide.windows().data();
    Index window = 0;
    const auto firm_window = [&](Index t) {
      while (windows[window].end <= t) ++window;
      return trusting && windows[window].firm && t >= windows[window].start ? window : -1;
    };
    virtuals_.push_back({edges.back(), 0});
    const Intensity::Point* point = virtuals_.data();
    Member* out = pool_.data();
    *out++ = {0, -1, true, state.scores[0], 0};
    for (std::size_t i = 1;; ++i) {
      for (; point->at < edges[i]; ++point) {
        *out++ = {point->at, firm_window(point->at), false, 0, point->log_chance};
      }
      if (i + 1 == edges.size()) break;
      if (point->at == edges[i]) ++point;
      *out++ = {edges[i], firm_window(edges[i]), true, state.scores[i], not_a_number};
    }
    *out++ = {edges.back(), -1, true, 0, 0};
    size_ = out - pool_.data();
  }

  void drain_pool(State& state) const {
    auto& edges = state.partition.edges;
    edges.resize(size_);
    state.scores.resize(size_);
    std::size_t count = 0;
    for (std::size_t i = 0; i < size_; ++i) {
      edges[count] = pool_[i].at;
      state.scores[count] = pool_[i].score;
      count += pool_[i].real ? 1 : 0;
    }
    edges.resize(count);
    state.scores.resize(count - 1);
  }

  /// Flips members first, ..., first + Run - 1. `left` is the last real member before them.
  template <std::size_t Run>
  void attempt(const Target& target, const Guide& guide, std::size_t left, std::size_t first,
               Rng& rng) {
    // Members from first + 3 on are as they were at the start of the pass.
    right_ = std::max(right_, std::min(first + 3, size_ - 1));
    while (!pool_[right_].real) ++right_;
    std::size_t right = first + Run;
    while (!pool_[right].real) right = right + 1 < first + 3 ? right + 1 : right_;

    Member* const run = &pool_[first];
    std::array<double, Run + 1> scores{};  // of the regimes that would start at left and in the run
    double log_ratio = -pool_[left].score;
    Index end = pool_[right].at;
    for (std::size_t j = Run; j-- > 0;) {
      if (run[j].real) {
        log_ratio -= run[j].score;
      } else {
        scores[j + 1] = target.score(run[j].at, end);
        log_ratio += scores[j + 1] - run[j].log_chance;
        end = run[j].at;
      }
    }
    scores[0] = target.score(pool_[left].at, end);
    log_ratio += scores[0];
    if (!(log_ratio > -40)) return;
    const double threshold = -rng.exponential();
    // The remaining terms are negative and slow to look up.
    for (std::size_t j = 0; j < Run && threshold < log_ratio; ++j) {
      if (!run[j].real) continue;
      if (std::isnan(run[j].log_chance))
        run[j].log_chance = guide.intensity().log_chance(run[j].at);
      log_ratio += run[j].log_chance;
    }
    if (!(threshold < log_ratio)) return;
    pool_[left].score = scores[0];
    for (std::size_t j = 0; j < Run; ++j) {
      run[j].real = !run[j].real;
      run[j].score = scores[j + 1];
    }
  }

  std::vector<Intensity::Point> virtuals_;
  std::vector<Member> pool_;
  std::size_t size_ = 0;
  std::size_t right_ = 0;
};

}  // namespace dphmm::detail
