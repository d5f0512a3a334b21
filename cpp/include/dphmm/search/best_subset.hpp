#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "../numerics/math.hpp"
#include "../runtime/runner.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

/// The best partition whose boundaries are among the sorted `candidates`, by dynamic programming
/// (Jackson et al. 2005), with `bonus` added for each boundary.
///
/// Unless `exhaustive`, a start that has fallen far behind is dropped (as in PELT, Killick et al.
/// 2012), and only the most promising are kept, so the cost is linear in the candidates.
inline Partition best_subset(const Target& target, std::span<const Index> candidates, double bonus,
                             Runner& runner, bool exhaustive = false) {
  // Beyond this many live starts the worst is dropped, which bounds the cost of a candidate. With
  // the next, they fill two vectors.
  constexpr std::size_t beam = 15;
  // The beam spares this many of the newest starts, which have had no time to gain.
  constexpr std::size_t spared = beam / 3;
  // Nats behind the best at which a start is dropped: well above what one more regime costs.
  constexpr double margin = 40;
  // A node of the beam is too little work to be worth a look at the clock.
  constexpr std::size_t nodes_per_tick = 256;
  const Index n = target.size();
  std::vector<Index> nodes;
  nodes.reserve(candidates.size() + 2);
  nodes.push_back(0);
  for (const Index t : candidates) {
    if (t >= target.min_length() && n - t >= target.min_length()) nodes.push_back(t);
  }
  nodes.push_back(n);
  std::vector<double> best(nodes.size(), 0);
  std::vector<std::size_t> previous(nodes.size(), 0);
  std::vector<std::size_t> live;
  std::vector<Index> starts;
  std::vector<Index> ends;
  std::vector<double> values;
  live.reserve(2 * beam);
  starts.reserve(2 * beam);
  ends.reserve(2 * beam);
  values.reserve(2 * beam);
  for (std::size_t node = 1, waiting = 0; node < nodes.size(); ++node) {
    if (exhaustive || node % nodes_per_tick == 0) runner.tick();
    for (; nodes[node] - nodes[waiting] >= target.min_length(); ++waiting) {
      live.push_back(waiting);
      starts.push_back(nodes[waiting]);
    }
    ends.assign(live.size(), nodes[node]);
    values.resize(live.size());
    target.scores(starts.data(), ends.data(), values);
    for (std::size_t i = 0; i < live.size(); ++i) values[i] += best[live[i]];
    const auto top = std::ranges::max_element(values);
    best[node] = *top + bonus;
    previous[node] = live[top - values.begin()];
    if (exhaustive) continue;
    double least = *top - margin;
    const std::size_t settled = live.size() > beam ? live.size() - spared : 0;
    if (settled > 0) least = std::max(least, *std::min_element(&values[0], &values[settled]));
    std::size_t kept = 0;
    for (std::size_t i = 0; i < live.size(); ++i) {
      live[kept] = live[i];
      starts[kept] = starts[i];
      const bool young = settled > 0 && i >= settled;
      kept += values[i] > least || live[i] == previous[node] || young ? 1 : 0;
    }
    live.resize(kept);
    starts.resize(kept);
  }
  Partition partition{{n}};
  for (std::size_t node = nodes.size() - 1; node > 0; node = previous[node]) {
    partition.edges.push_back(nodes[previous[node]]);
  }
  std::ranges::reverse(partition.edges);
  return partition;
}

}  // namespace dphmm::detail
