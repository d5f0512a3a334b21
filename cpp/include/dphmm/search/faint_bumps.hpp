#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../target/target.hpp"
#include "profile.hpp"

namespace dphmm::detail {

/// The best pair of cuts of [start, end) on a coarse grid, then refined. Adds it to `found` unless
/// the posterior would all but never visit it.
inline void add_best_pair(const Target& target, Index start, Index end, Batch& batch,
                          Profile& profile, std::vector<Index>& found) {
  // Every pair of grid points is scored, so this holds a regime to 300 scores.
  constexpr std::int64_t most_cells = 24;
  // Nats below the uncut regime at which a pair is hopeless, with room for what refining gains.
  constexpr double hopeless = 16;
  const auto cells = std::min<std::int64_t>(most_cells, (end - start) / target.min_length());
  if (cells < 3) return;
  std::array<Index, most_cells + 1> grid{};
  for (std::int64_t i = 0; i <= cells; ++i) {
    grid[i] = start + static_cast<Index>(i * (end - start) / cells);
  }
  batch.clear();
  for (std::int64_t i = 0; i < cells; ++i) {
    for (std::int64_t j = i + 1; j <= cells; ++j) batch.add(grid[i], grid[j]);
  }
  const std::span<const double> scores = batch.scores(target);
  const auto score = [&](std::int64_t i, std::int64_t j) {
    return scores[i * cells - i * (i - 1) / 2 + j - i - 1];
  };
  double best = -infinity;
  std::array<Index, 2> pair{};
  for (std::int64_t i = 1; i < cells; ++i) {
    for (std::int64_t j = i + 1; j < cells; ++j) {
      const double value = score(0, i) + score(i, j) + score(j, cells);
      if (value <= best) continue;
      best = value;
      pair = {grid[i], grid[j]};
    }
  }
  if (!(best > score(0, cells) - hopeless)) return;
  profile.of_boundary(target, start, pair[0], pair[1]);
  found.push_back(profile.best_cut());
  profile.of_boundary(target, profile.best_cut(), pair[1], end);
  found.push_back(profile.best_cut());
}

}  // namespace dphmm::detail
