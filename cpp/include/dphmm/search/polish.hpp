#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include "../runtime/runner.hpp"
#include "../target/target.hpp"
#include "profile.hpp"

namespace dphmm::detail {

/// Moves each boundary to its best place between its neighbours: the odd ones, then the even. One
/// that the last call put between the same neighbours stays, as that place hardly depends on the
/// estimates.
class Polish {
 public:
  void operator()(const Target& target, Partition& partition, Runner& runner) {
    auto& edges = partition.edges;
    std::vector<Between> placed(partition.changes());
    for (const std::size_t offset : {1, 2}) {
      const std::size_t count = (partition.changes() + 2 - offset) / 2;
      runner.for_ranges(count, regimes_per_task, [&](std::size_t first, std::size_t last) {
        Profile profile;
        for (std::size_t i = offset + 2 * first; i < offset + 2 * last; i += 2) {
          Between& own = placed[i - 1] = {edges[i], edges[i - 1], edges[i + 1]};
          if (std::ranges::binary_search(placed_, own)) continue;
          profile.of_boundary(target, edges[i - 1], edges[i], edges[i + 1]);
          own[0] = edges[i] = profile.best_cut();
        }
      });
    }
    placed_ = std::move(placed);
  }

 private:
  /// A boundary, and its neighbours at the time.
  using Between = std::array<Index, 3>;

  std::vector<Between> placed_;  ///< In order.
};

}  // namespace dphmm::detail
