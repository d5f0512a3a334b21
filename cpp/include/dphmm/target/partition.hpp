#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../base/require.hpp"
#include "../index.hpp"

namespace dphmm::detail {

/// The state sequence, run-length encoded: regime i is [edges[i], edges[i + 1]).
struct Partition {
  std::vector<Index> edges;

  static Partition of(std::span<const Index> changepoints, Index n) {
    Partition partition{{0}};
    for (const Index t : changepoints) {
      require(t > partition.edges.back() && t < n,
              "change-points must increase and lie inside the series");
      partition.edges.push_back(t);
    }
    partition.edges.push_back(n);
    return partition;
  }

  static Partition equidistant(Index regimes, Index n) {
    Partition partition;
    for (std::int64_t i = 0; i <= regimes; ++i) {
      partition.edges.push_back(static_cast<Index>(i * n / regimes));
    }
    return partition;
  }

  [[nodiscard]] std::size_t regimes() const { return edges.size() - 1; }
  [[nodiscard]] std::size_t changes() const { return edges.size() - 2; }
  [[nodiscard]] Index length(std::size_t regime) const { return edges[regime + 1] - edges[regime]; }
  [[nodiscard]] std::span<const Index> changepoints() const { return {&edges[1], changes()}; }

  bool operator==(const Partition&) const = default;
};

/// What the moves change. Each keeps `scores`, one per regime, up to date.
struct State {
  Partition partition;
  std::vector<double> scores;
};

}  // namespace dphmm::detail
