// A birth and death move on the boundaries (Green 1995).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "../random.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

/// Adds a boundary at one of the n positions, or removes one of those there are. With the steps,
/// this reaches every partition, whatever the lattice leaves out.
inline void split_or_merge(const Target& target, State& state, Rng& rng) {
  auto& edges = state.partition.edges;
  auto& scores = state.scores;
  const auto changes = static_cast<Index>(state.partition.changes());
  const double places = target.size();
  if ((rng.bits() & 1U) == 0) {
    const Index t = rng.below(target.size());
    const auto next = std::ranges::upper_bound(edges, t) - edges.begin();
    const double before = target.score(edges[next - 1], t);
    const double after = target.score(t, edges[next]);
    if (!rng.chance(before + after - scores[next - 1] + std::log(places / (changes + 1)))) return;
    edges.insert(edges.begin() + next, t);
    scores[next - 1] = before;
    scores.insert(scores.begin() + next, after);
  } else if (changes >= 1) {
    const Index i = 1 + rng.below(changes);
    const double merged = target.score(edges[i - 1], edges[i + 1]);
    if (!rng.chance(merged - scores[i - 1] - scores[i] - std::log(places / changes))) return;
    edges.erase(edges.begin() + i);
    scores[i - 1] = merged;
    scores.erase(scores.begin() + i);
  }
}

}  // namespace dphmm::detail
