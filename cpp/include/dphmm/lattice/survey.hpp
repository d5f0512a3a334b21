// The first cells, from the partitions that differ from the best in one simple way.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "../numerics/math.hpp"
#include "../runtime/runner.hpp"
#include "../search/search.hpp"
#include "../target/target.hpp"
#include "cells.hpp"

namespace dphmm::detail {

/// How many places there is time to score on any series, however unpromising they are.
inline Index affordable_places(const Target& target) {
  constexpr std::size_t most = 12'000;
  constexpr std::size_t fewest = 1000;
  return static_cast<Index>(std::max(most / target.model().cost(), fewest));
}

/// Those of the sorted candidates that the posterior may visit as the edges of a bump.
inline std::vector<Index> bump_edges(const Target& target, const Partition& best,
                                     std::span<const Index> candidates, Runner& runner) {
  // The other edge is sought among this many of the next candidates.
  constexpr std::size_t reach = 12;
  // A bump with lower log odds would not show in thousands of draws.
  constexpr double least_gain = -10;
  std::vector<char> kept(candidates.size());
  const std::size_t per_task = long_regimes_per_task(best);
  runner.for_ranges(best.regimes(), per_task, [&](std::size_t first, std::size_t last) {
    Batch batch;
    for (std::size_t regime = first; regime < last; ++regime) {
      const Index start = best.edges[regime];
      const Index end = best.edges[regime + 1];
      const std::size_t low = std::ranges::upper_bound(candidates, start) - candidates.begin();
      const std::size_t high = std::ranges::lower_bound(candidates, end) - candidates.begin();
      const auto for_pairs = [&](const auto& visit) {
        for (std::size_t i = low; i < high; ++i) {
          for (std::size_t j = i + 1; j < std::min(high, i + 1 + reach); ++j) visit(i, j);
        }
      };
      if (high < low + 2) continue;
      batch.clear();
      for (std::size_t i = low; i < high; ++i) batch.add(start, candidates[i]);
      for_pairs([&](std::size_t i, std::size_t j) { batch.add(candidates[i], candidates[j]); });
      for (std::size_t i = low; i < high; ++i) batch.add(candidates[i], end);
      const std::span<const double> scores = batch.scores(target);
      const std::span<const double> after = scores.last(high - low);
      const double least = target.score(start, end) + least_gain;
      const double* inside = &scores[high - low];
      for_pairs([&](std::size_t i, std::size_t j) {
        if (scores[i - low] + *inside++ + after[j - low] > least) kept[i] = kept[j] = 1;
      });
    }
  });
  std::vector<Index> edges;
  for (std::size_t i = 0; i < kept.size(); ++i) {
    if (kept[i] != 0) edges.push_back(candidates[i]);
  }
  return edges;
}

/// How cells are made.
struct Resolution {
  double waste;  ///< The probability of a futile proposal that one cell may add.
  /// How much more a moved edge counts than a further boundary, for where a cell is scored. Its
  /// odds vary far more within a cell, so another place would leave it seldom proposed.
  double favour;
};

/// Makes the cells that lie nearer to one edge of the best partition than to the others. A boundary
/// there is that edge moved, or one more, or stands for that edge and the next one together.
class Survey {
 public:
  Survey(const Target& target, const Partition& best, std::span<const Index> candidates,
         std::span<const Index> bumps, Resolution resolution)
      : target_(target),
        best_(best),
        candidates_(candidates),
        bumps_(bumps),
        resolution_(resolution) {
    // A regime as long as the prior expects spans this many cells, or a run of such would not show.
    constexpr double per_expected_regime = 4;
    // That rule may add this many cells, and so many more for each regime of the best partition.
    constexpr double most_added = 16'384;
    constexpr double most_added_per_regime = 8;
    const double n = target.size();
    const double expected = target.lengths().alpha() / target.lengths().beta();
    const double room = most_added + most_added_per_regime * static_cast<double>(best.regimes());
    widest_ =
        static_cast<Index>(std::clamp(std::max(expected / per_expected_regime, n / room), 1.0, n));
    longest_step_ = std::min(widest_, 1 + target.size() / affordable_places(target));
  }

  void add_around(std::size_t edge, Cells& cells) {
    const Index centre = best_.edges[edge];
    const Index low = (edge_at(edge, -1) + centre) / 2 + 1;
    const Index end = std::min((centre + edge_at(edge, 1)) / 2 + 1, target_.size());
    if (low >= end) return;
    choose_places(low, centre, end);
    weigh(edge);
    // A cell that reached far from the edge would hold both kinds of boundary, and suit neither.
    constexpr Index per_distance = 4;
    auto bump = std::ranges::lower_bound(bumps_, low);
    // Where min_length rules a place out, it may be likely once a neighbour has moved too.
    const Index shortest = target_.min_length();
    constexpr Index per_shortest = 8;
    const auto may_join = [&](Index start, Index stop) {
      while (bump != bumps_.end() && *bump < start) ++bump;
      const Index distance = std::max(start - centre, centre + 1 - stop);
      if (shortest > 1 && distance / 2 <= shortest && stop - start > shortest / per_shortest) {
        return false;
      }
      return (stop - start) / per_distance < distance && stop - start <= widest_ &&
             (bump == bumps_.end() || *bump >= stop);
    };
    add_cells(places_, densities_, appeal_, end, resolution_.waste, may_join, cells);
  }

 private:
  /// The score wanders like a random walk, so what a step may hide shrinks with the distance.
  [[nodiscard]] Index step_at(Index distance) const {
    constexpr Index fine = 12;
    constexpr Index coarse_from = 64;
    constexpr Index coarse = 5;
    return std::min(1 + distance / (distance < coarse_from ? fine : coarse), longest_step_);
  }

  void choose_places(Index low, Index centre, Index end) {
    places_.clear();
    for (Index t = std::min(centre, end) - 1; t > low; t -= step_at(centre - t)) {
      places_.push_back(t);
    }
    places_.push_back(low);
    std::ranges::reverse(places_);
    for (Index t = std::max(centre, low); t < end; t += step_at(t - centre)) places_.push_back(t);
    // A candidate stands for itself alone.
    const auto graded = std::ssize(places_);
    for (auto at = std::ranges::lower_bound(candidates_, low); at != candidates_.end() && *at < end;
         ++at) {
      places_.push_back(*at);
      if (*at + 1 < end) places_.push_back(*at + 1);
    }
    merged_.resize(places_.size());
    std::merge(places_.begin(), places_.begin() + graded, places_.begin() + graded, places_.end(),
               merged_.begin());
    places_.assign(merged_.begin(), std::unique(merged_.begin(), merged_.end()));
    widths_.resize(places_.size());
    for (std::size_t i = 0; i < places_.size(); ++i) {
      widths_[i] = (i + 1 < places_.size() ? places_[i + 1] : end) - places_[i];
    }
  }

  /// So many edges on, but no farther than the ends of the series.
  [[nodiscard]] Index edge_at(std::size_t edge, std::ptrdiff_t offset) const {
    const auto last = std::ssize(best_.edges) - 1;
    return best_
        .edges[std::clamp<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(edge) + offset, 0, last)];
  }

  /// At an end of the series, a neighbour is the centre itself, and nothing can move.
  void weigh(std::size_t edge) {
    const Index first = edge_at(edge, -2);
    const Index before = edge_at(edge, -1);
    const Index centre = edge_at(edge, 0);
    const Index after = edge_at(edge, 1);
    const Index last = edge_at(edge, 2);
    const std::size_t count = places_.size();
    const bool inner = before < centre && centre < after;
    const Index shortest = target_.min_length();
    const auto scored = [&](std::vector<double>& out, const auto& start, const auto& end) {
      starts_.resize(count);
      ends_.resize(count);
      out.resize(count);
      for (std::size_t i = 0; i < count; ++i) {
        starts_[i] = start(places_[i]);
        ends_[i] = std::max(end(places_[i]), starts_[i] + 1);
      }
      target_.scores(starts_.data(), ends_.data(), out);
      for (std::size_t i = 0; i < count; ++i) {
        out[i] = end(places_[i]) - starts_[i] >= shortest ? out[i] : -infinity;
      }
    };
    const auto itself = [](Index t) { return t; };
    scored(left_, [=](Index) { return before; }, itself);
    scored(right_, itself, [=](Index) { return after; });
    scored(
        densities_, [=](Index t) { return std::min(t, centre); },
        [=](Index t) { return std::max(t, centre); });
    const double whole_before = target_.score(before, centre);
    const double whole_after = target_.score(centre, after);
    scored(
        far_, [=](Index t) { return t < centre ? first : t; },
        [=](Index t) { return t < centre ? t : last; });
    // What one boundary must make up for, to stand for the centre and a neighbour.
    const double both = whole_before + whole_after;
    const double with_before =
        inner && first < before ? both + target_.score(first, before) : infinity;
    const double with_after = inner && after < last ? both + target_.score(after, last) : infinity;
    vectorized([&] {
      for (std::size_t i = 0; i < count; ++i) {
        const bool early = places_[i] < centre;
        const double added =
            densities_[i] + (early ? left_[i] - whole_before : right_[i] - whole_after);
        const double merged = far_[i] + (early ? right_[i] - with_before : left_[i] - with_after);
        densities_[i] = fast_exp(std::min(std::max(added, merged), 0.0));
        left_[i] += right_[i];
      }
      appeal_ = densities_;
      if (!inner) return;
      const double top = greatest(left_);
      for (std::size_t i = 0; i < count; ++i) left_[i] = fast_exp(left_[i] - top);
      for (std::size_t i = 0; i < count; ++i) widths_[i] *= left_[i];
      const double scale = 1 / sum(widths_);
      for (std::size_t i = 0; i < count; ++i) densities_[i] += scale * left_[i];
      for (std::size_t i = 0; i < count; ++i) appeal_[i] += resolution_.favour * scale * left_[i];
    });
  }

  const Target& target_;
  const Partition& best_;
  std::span<const Index> candidates_;
  std::span<const Index> bumps_;
  Resolution resolution_;
  Index widest_;
  Index longest_step_;
  std::vector<Index> places_;
  std::vector<Index> merged_;
  std::vector<Index> starts_;
  std::vector<Index> ends_;
  std::vector<double> widths_;
  std::vector<double> left_;
  std::vector<double> right_;
  std::vector<double> far_;
  std::vector<double> densities_;
  std::vector<double> appeal_;
};

inline Cells surveyed_cells(const Search& search, Resolution resolution, Runner& runner) {
  const Target& target = search.target();
  const Partition& best = search.partition();
  const std::vector<Index> bumps = bump_edges(target, best, search.candidates(), runner);
  const std::size_t per_task = long_regimes_per_task(best);
  std::vector<Cells> parts(best.regimes() / per_task + 1);
  runner.for_ranges(best.edges.size(), per_task, [&](std::size_t first, std::size_t last) {
    Survey survey(target, best, search.candidates(), bumps, resolution);
    for (std::size_t i = first; i < last; ++i) survey.add_around(i, parts[first / per_task]);
  });
  return Cells::joined(parts, target.size());
}

}  // namespace dphmm::detail
