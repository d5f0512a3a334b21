#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

/// A place that is a boundary or could become one.
struct Member {
  Index at;
  bool real;
  double score;       ///< Of the regime that starts here, if real.
  double log_chance;  ///< Of being offered as a virtual boundary.
};

inline constexpr std::size_t most_members = 8;

/// Redraws which `members` are real, between the boundary `left` and `end`, in proportion to the
/// posterior over the product of the real ones' chances: sums backward, then samples forward.
inline void draw_subset(const Target& target, Member& left, std::span<Member> members, Index end,
                        Rng& rng) {
  constexpr std::size_t most_arcs = (most_members + 1) * (most_members + 2) / 2;
  constexpr double impossible = -1e300;
  // Node 0 is `left` and node `last` is `end`. An arc is a regime from one node to a later one.
  const std::size_t last = members.size() + 1;
  std::array<Index, most_members + 2> at;
  at[0] = left.at;
  for (std::size_t i = 1; i < last; ++i) at[i] = members[i - 1].at;
  at[last] = end;
  std::array<Index, most_arcs> starts{};
  std::array<Index, most_arcs> ends{};
  std::array<std::size_t, most_members + 1> first_arc;
  std::size_t arcs = 0;
  for (std::size_t i = 0; i < last; ++i) {
    first_arc[i] = arcs;
    for (std::size_t j = i + 1; j <= last; ++j) {
      starts[arcs] = at[i];
      ends[arcs++] = at[j];
    }
  }
  const auto arc = [&](std::size_t i, std::size_t j) { return first_arc[i] + (j - i - 1); };
  std::array<double, most_arcs> scores;
  target.scores(starts.data(), ends.data(), {scores.data(), arcs});

  // Measuring each arc against the best path ahead keeps every weight in [0, 1].
  std::array<double, most_arcs> weights;
  std::array<double, most_members + 2> ahead;
  ahead[last] = 0;
  for (std::size_t i = last; i-- > 0;) {
    double best = impossible;
    for (std::size_t j = i + 1; j <= last; ++j) {
      const bool fits = at[j] - at[i] >= target.min_length();
      weights[arc(i, j)] = fits ? scores[arc(i, j)] + ahead[j] : impossible;
      best = std::max(best, weights[arc(i, j)]);
    }
    for (std::size_t j = i + 1; j <= last; ++j) weights[arc(i, j)] -= best;
    if (i > 0) ahead[i] = best - members[i - 1].log_chance;
  }
  vectorized([&] {
    for (std::size_t a = 0; a < arcs; ++a) weights[a] = fast_exp(weights[a]);
  });
  ahead[last] = 1;
  for (std::size_t i = last; i-- > 0;) {
    double total = 0;
    for (std::size_t j = i + 1; j <= last; ++j) total += weights[arc(i, j)] *= ahead[j];
    ahead[i] = total;
  }

  for (Member& member : members) member.real = false;
  for (std::size_t i = 0, j = 1; i < last; i = j++) {
    double rest = rng.uniform() * ahead[i] * (1 - 0x1p-45);
    while (j < last && (rest -= weights[arc(i, j)]) > 0) ++j;
    Member& member = i == 0 ? left : members[i - 1];
    member.real = true;
    member.score = scores[arc(i, j)];
  }
}

}  // namespace dphmm::detail
