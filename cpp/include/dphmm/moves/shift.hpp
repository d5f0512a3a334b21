// Moving boundaries. Every other boundary is independent of the rest given those between, so their
// proposals are scored together.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../random.hpp"
#include "../target/target.hpp"
#include "state.hpp"
#include "window.hpp"

namespace dphmm::detail {

struct ShiftProposal {
  Index to;
  double log_hastings;
};

/// Proposes a place for boundaries first, first + stride, ... and accepts each by itself.
template <class Propose>
void shift_boundaries(const Target& target, State& state, std::size_t first, std::size_t stride,
                      Rng& stream, Propose propose) {
  Rng rng = stream;  // a local one stays in registers
  constexpr std::size_t batch = 64;
  std::array<Index, 2 * batch> starts;
  std::array<Index, 2 * batch> ends;
  std::array<double, 2 * batch> scores;
  std::array<double, batch> hastings;
  std::array<double, batch> thresholds;
  std::array<std::size_t, batch> moved;
  Index* const edges = state.partition.edges.data();
  const std::size_t last = state.partition.changes();
  const Index shortest = target.min_length();
  for (std::size_t i = first; i <= last;) {
    std::size_t count = 0;
    for (; i <= last && count < batch; i += stride) {
      const auto [to, log_hastings] = propose(edges[i], rng);
      starts[2 * count] = edges[i - 1];
      ends[2 * count] = starts[2 * count + 1] = to;
      ends[2 * count + 1] = edges[i + 1];
      hastings[count] = log_hastings;
      moved[count] = i;
      count += static_cast<std::size_t>(to != edges[i]) &
               static_cast<std::size_t>(to - edges[i - 1] >= shortest) &
               static_cast<std::size_t>(edges[i + 1] - to >= shortest);
    }
    if (count == 0) break;
    target.scores(starts.data(), ends.data(), {scores.data(), 2 * count});
    for (std::size_t j = 0; j < count; ++j) thresholds[j] = rng.uniform();
    vectorized([&] {
      for (std::size_t j = 0; j < count; ++j) thresholds[j] = fast_log(thresholds[j]) - hastings[j];
    });
    // Listing the accepted ones first avoids a branch that cannot be predicted.
    std::array<std::uint8_t, batch> accepted;
    std::size_t taken = 0;
    for (std::size_t j = 0; j < count; ++j) {
      const double* old = &state.scores[moved[j] - 1];
      accepted[taken] = static_cast<std::uint8_t>(j);
      taken += thresholds[j] < (scores[2 * j] - old[0]) + (scores[2 * j + 1] - old[1]) ? 1 : 0;
    }
    for (const std::size_t j : std::span(accepted.data(), taken)) {
      edges[moved[j]] = ends[2 * j];
      state.scores[moved[j] - 1] = scores[2 * j];
      state.scores[moved[j]] = scores[2 * j + 1];
    }
  }
  stream = rng;
}

/// A block form of the paper's Gibbs update, for every other boundary from `first`: one inside a
/// window is redrawn from that window's distribution, which is fixed, so the Hastings factor is
/// q(from) / q(to).
inline void shift_in_windows(const Target& target, State& state, const std::vector<Window>& windows,
                             std::size_t first, Rng& stream) {
  shift_boundaries(target, state, first, 2, stream,
                   [window = windows.data()](Index from, Rng& rng) mutable -> ShiftProposal {
                     while (window->high <= from) ++window;
                     if (from < window->low) return {from, 0};
                     const Index to = window->draw(rng, from);
                     return {to, window->log_probability(from) - window->log_probability(to)};
                   });
}

/// A distance from 1 to 2^scales, each power of two about as likely as the next.
inline Index multiscale_distance(Rng& rng, int scales) {
  const std::uint64_t bits = rng.bits();
  const auto scale = static_cast<unsigned>(((bits >> 32U) * scales) >> 32U);
  return 1 + static_cast<Index>(bits & ((2U << scale) - 1));
}

/// Symmetric steps, for boundaries and places that no window covers. One boundary in `stride`
/// moves.
inline void shift_by_steps(const Target& target, State& state, std::size_t stride, Rng& stream) {
  const auto typical = static_cast<unsigned>(target.size() / state.partition.regimes());
  const auto scales = static_cast<int>(std::bit_width(typical));
  const std::size_t first = 1 + stream.below(static_cast<Index>(stride));
  shift_boundaries(target, state, first, stride, stream,
                   [scales](Index from, Rng& rng) -> ShiftProposal {
                     const Index distance = multiscale_distance(rng, 1 + rng.below(scales));
                     return {from + distance * (1 - 2 * static_cast<Index>(rng.bits() & 1U)), 0};
                   });
}

}  // namespace dphmm::detail
