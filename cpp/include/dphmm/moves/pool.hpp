#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "../random.hpp"
#include "../target/target.hpp"
#include "guide.hpp"
#include "state.hpp"
#include "subset.hpp"

namespace dphmm::detail {

/// Adds and removes boundaries in one pass from left to right.
///
/// The boundaries are pooled with virtual ones, drawn at each other position t with a fixed chance
/// p(t). Given the pool, the choice of which are real has density posterior / prod p(real t), and
/// is redrawn from it a block at a time. So one Gibbs step adds or removes single boundaries and
/// pairs, splits one in two, merges two, or jumps.
///
/// A member may be left alone for any reason that depends on the pool's positions only. One that is
/// alone in a firm window mostly is, and such members cut the pool into short, separate stretches.
class Pool {
 public:
  void operator()(const Target& target, State& state, const Guide& guide, Rng& rng) {
    guide.intensity().draw(rng, virtuals_);
    virtuals_.push_back({target.size(), 0, 0});
    const Index* const edges = state.partition.edges.data();
    const std::size_t changes = state.partition.changes();
    next_.partition.edges.resize(changes + virtuals_.size() + 1);
    next_.scores.resize(changes + virtuals_.size() + 1);
    members_.resize(1);
    Cursor out{next_.partition.edges.data(), next_.scores.data()};
    *out.edge = 0;
    *out.score = state.scores[0];
    const std::uint64_t period_mask = (guide.few_changes() ? doubt_period : long_doubt_period) - 1;
    const std::uint64_t doubted = rng.bits() & period_mask;
    const Intensity::Point* point = virtuals_.data();
    const Span* const firm = guide.firm_spans().data();
    std::size_t span = 0;
    Index previous = 0;
    for (std::size_t i = 1;; ++i) {
      const Index t = edges[i];
      for (; point->at < t; previous = point++->at) {
        members_.push_back({point->at, false, 0, point->log_chance});
      }
      if (i > changes) break;
      if (point->at == t) ++point;
      while (firm[span].end <= t) ++span;
      const bool alone = previous < firm[span].start && t >= firm[span].start &&
                         std::min(edges[i + 1], point->at) >= firm[span].end;
      previous = t;
      if (!alone || (span & period_mask) == doubted) {
        members_.push_back({t, true, state.scores[i], guide.intensity().log_chance(t)});
        continue;
      }
      if (members_.size() > 1) out = redraw_stretch(target, out, t, rng);
      *++out.edge = t;
      *++out.score = state.scores[i];
    }
    out = redraw_stretch(target, out, target.size(), rng);
    *++out.edge = target.size();
    next_.scores.resize(out.edge - next_.partition.edges.data());
    next_.partition.edges.resize(next_.scores.size() + 1);
    std::swap(state, next_);
  }

 private:
  /// Each firm window is doubted once in this many sweeps, in case the search was wrong.
  static constexpr std::uint64_t doubt_period = 8;
  /// With many changes, passing by the firm ones is what keeps a sweep cheap.
  static constexpr std::uint64_t long_doubt_period = 128;
  static_assert(std::has_single_bit(doubt_period) && std::has_single_bit(long_doubt_period));

  /// The last regime written to the new state.
  struct Cursor {
    Index* edge;
    double* score;
  };

  /// Redraws the members between the cursor and `end`, and writes those that come out real.
  Cursor redraw_stretch(const Target& target, Cursor out, Index end, Rng& rng) {
    members_[0] = {*out.edge, true, *out.score, 0};
    members_.push_back({end, true, 0, 0});
    const std::size_t last = members_.size() - 1;
    // A random first block keeps the seams between blocks from staying in one place.
    std::size_t size = last > most_members + 1 ? 1 + rng.below(most_members) : most_members;
    for (std::size_t first = 1, left = 0; first < last; size = most_members) {
      const std::size_t next = std::min(first + size, last);
      std::size_t right = next;
      while (!members_[right].real) ++right;
      draw_subset(target, members_[left], {&members_[first], next - first}, members_[right].at,
                  rng);
      for (; first < next; ++first) left = members_[first].real ? first : left;
    }
    *out.score = members_[0].score;
    for (std::size_t i = 1; i < last; ++i) {
      if (!members_[i].real) continue;
      *++out.edge = members_[i].at;
      *++out.score = members_[i].score;
    }
    members_.resize(1);
    return out;
  }

  std::vector<Intensity::Point> virtuals_;
  std::vector<Member> members_;  ///< The first is the boundary before the stretch.
  State next_;
};

}  // namespace dphmm::detail
