#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "../random.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

/// A distance from 1 to 2^scales, each power of two about as likely as the next.
inline Index multiscale_distance(Rng& rng, int scales) {
  const std::uint64_t bits = rng.bits();
  const auto scale = static_cast<unsigned>(((bits >> 32U) * scales) >> 32U);
  return 1 + static_cast<Index>(bits & ((2U << scale) - 1));
}

/// Moves one boundary in `stride` by a symmetric step, at any scale up to a typical regime's.
inline void shift_by_steps(const Target& target, State& state, std::size_t stride, Rng& rng) {
  auto& edges = state.partition.edges;
  const auto typical = static_cast<unsigned>(target.size() / state.partition.regimes());
  const auto scales = static_cast<int>(std::bit_width(typical));
  for (std::size_t i = 1 + rng.below(static_cast<Index>(stride)); i + 1 < edges.size();
       i += stride) {
    const Index distance = multiscale_distance(rng, 1 + rng.below(scales));
    const bool later = (rng.bits() & 1U) == 0;
    if (distance >= state.partition.length(later ? i : i - 1)) continue;
    const Index to = later ? edges[i] + distance : edges[i] - distance;
    const double before = target.score(edges[i - 1], to);
    const double after = target.score(to, edges[i + 1]);
    if (!rng.chance((before - state.scores[i - 1]) + (after - state.scores[i]))) continue;
    edges[i] = to;
    state.scores[i - 1] = before;
    state.scores[i] = after;
  }
}

}  // namespace dphmm::detail
