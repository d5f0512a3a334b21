// A cell is scored where one boundary is likeliest, which may be far from the edge of a bump. The
// lattice then proposes that bump so seldom that a chain which gets there sticks.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

#include "../runtime/runner.hpp"
#include "../search/candidates.hpp"
#include "../target/target.hpp"
#include "cells.hpp"

namespace dphmm::detail {

struct HiddenBump {
  /// About the log of its probability times the sweeps that a chain stays.
  double harm;
  Index start;
  Index end;

  auto operator<=>(const HiddenBump&) const = default;
};

/// Those of the regime [start, end). It takes ten scores for each position.
inline std::vector<HiddenBump> hidden_bumps(const Target& target, const Cells& cells, Index start,
                                            Index end) {
  // A sharp edge shows with any partner that is about right.
  constexpr std::array lengths{1, 2, 3, 5, 8, 12, 19, 30};
  // The other moves end a stay after about so many sweeps, as a log.
  constexpr double longest_stay = 5;
  constexpr double least_stay = 2;
  constexpr double least_harm = -7;
  const auto count = static_cast<std::size_t>(end - start - 1);
  std::vector<Index> places(count);
  std::iota(places.begin(), places.end(), start + 1);
  std::vector<double> before(count);
  std::vector<double> inside(count);
  std::vector<double> after(count);
  target.scores(std::vector(count, start).data(), places.data(), before);
  target.scores(places.data(), std::vector(count, end).data(), after);
  const double whole = target.score(start, end);
  std::vector<HiddenBump> found;
  for (const std::size_t length : lengths) {
    if (length >= count) break;
    target.scores(places.data(), &places[length], std::span(inside).first(count - length));
    for (std::size_t i = 0; i + length < count; ++i) {
      const double score = before[i] + inside[i] + after[i + length];
      if (!(score - whole + longest_stay > least_harm)) continue;
      const Index first = std::max(cells.peaks[cells.of(places[i])], start + 1);
      const Index last = std::min(cells.peaks[cells.of(places[i + length])], end - 1);
      const double assumed = first < last ? before[first - start - 1] + target.score(first, last) +
                                                after[last - start - 1]
                                          : -infinity;
      const double stay = std::min(score - assumed, longest_stay);
      if (stay > least_stay && score - whole + stay > least_harm) {
        found.push_back({score - whole + stay, places[i], places[i + length]});
      }
    }
  }
  return found;
}

/// The cells, with one of its own for each edge of the most harmful hidden bumps.
inline Cells with_bumps_shown(const Target& target, const Partition& best, const Cells& cells,
                              Runner& runner) {
  constexpr std::size_t most_per_regime = 2;
  std::vector<std::vector<HiddenBump>> parts(best.regimes());
  runner.for_each(
      parts.size(),
      [&](std::size_t i) {
        parts[i] = hidden_bumps(target, cells, best.edges[i], best.edges[i + 1]);
      },
      runner.is_under_way());
  std::vector<HiddenBump> bumps;
  for (const auto& part : parts) bumps.insert(bumps.end(), part.begin(), part.end());
  std::ranges::sort(bumps, std::greater{});
  bumps.resize(std::min(bumps.size(), most_per_regime * best.regimes()));
  std::vector<Index> edges;
  for (const HiddenBump& bump : bumps) edges.insert(edges.end(), {bump.start, bump.end});
  sort_unique(edges);
  return cells.split_at(edges);
}

}  // namespace dphmm::detail
