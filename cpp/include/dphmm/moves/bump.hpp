#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "../random.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

/// Adds or removes one short regime, anywhere: a bump is out of reach one boundary at a time, and
/// the lattices know only those that the search saw.
///
/// Adding picks a start among n and a length among `lengths`; removing picks one of the inner
/// regimes.
inline void add_or_remove_bump(const Target& target, State& state, Rng& rng) {
  constexpr Index lengths = 8;
  auto& edges = state.partition.edges;
  auto& scores = state.scores;
  const auto changes = static_cast<Index>(state.partition.changes());
  const double ways_to_add = static_cast<double>(target.size()) * lengths;
  if ((rng.bits() & 1U) == 0) {
    const Index start = rng.below(target.size());
    const Index end = start + target.min_length() + rng.below(lengths);
    const auto next = std::ranges::upper_bound(edges, start) - edges.begin();
    if (start == edges[next - 1] || end >= edges[next]) return;
    const double before = target.score(edges[next - 1], start);
    const double inside = target.score(start, end);
    const double after = target.score(end, edges[next]);
    const double gain = before + inside + after - scores[next - 1];
    if (!rng.chance(gain + std::log(ways_to_add / (changes + 1)))) return;
    edges.insert(edges.begin() + next, {start, end});
    scores[next - 1] = before;
    scores.insert(scores.begin() + next, {inside, after});
  } else if (changes >= 2) {
    const Index i = 1 + rng.below(changes - 1);
    if (state.partition.length(i) >= target.min_length() + lengths) return;
    const double merged = target.score(edges[i - 1], edges[i + 2]);
    const double gain = merged - scores[i - 1] - scores[i] - scores[i + 1];
    if (!rng.chance(gain - std::log(ways_to_add / (changes - 1)))) return;
    edges.erase(edges.begin() + i, edges.begin() + i + 2);
    scores[i - 1] = merged;
    scores.erase(scores.begin() + i, scores.begin() + i + 2);
  }
}

}  // namespace dphmm::detail
