#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "../target/partition.hpp"

namespace dphmm::detail {

/// The positions from 0 to n, cut into cells. The first is 0 alone, and the last n alone.
///
/// A cell is scored at one place, its peak: as a rule its likeliest. The lattice then errs towards
/// proposing too much, which costs a rejection, and not too little, which makes a chain stick.
struct Cells {
  std::vector<Index> starts;  ///< And, once all are in, n + 1.
  std::vector<Index> peaks;

  [[nodiscard]] std::size_t size() const { return peaks.size(); }
  [[nodiscard]] Index width(std::size_t cell) const { return starts[cell + 1] - starts[cell]; }

  [[nodiscard]] std::size_t of(Index t) const {
    std::size_t low = 0;
    for (std::size_t left = size(); left > 1; left -= left / 2) {
      low += starts[low + left / 2] <= t ? left / 2 : 0;
    }
    return low;
  }

  void add(Index start, Index peak) {
    starts.push_back(start);
    peaks.push_back(peak);
  }

  /// With a cell for each of the sorted places alone. The rest of a cell is scored at the place
  /// nearest to its old peak.
  [[nodiscard]] Cells split_at(std::span<const Index> places) const {
    Cells split;
    auto place = places.begin();
    for (std::size_t cell = 0; cell < size(); ++cell) {
      Index from = starts[cell];
      const auto add_up_to = [&](Index end) {
        if (from < end) split.add(from, std::clamp(peaks[cell], from, end - 1));
        from = end;
      };
      for (; place != places.end() && *place < starts[cell + 1]; ++place) {
        add_up_to(*place);
        add_up_to(*place + 1);
      }
      add_up_to(starts[cell + 1]);
    }
    split.starts.push_back(starts.back());
    return split;
  }

  /// The cell of an edge of the partition, or of its last if there are fewer.
  [[nodiscard]] std::size_t of_edge(const Partition& partition, std::size_t edge) const {
    return of(partition.edges[std::min(edge, partition.regimes())]);
  }

  /// One for each position from `first` to `last`.
  static Cells finest(Index first, Index last) {
    Cells cells;
    for (Index t = first; t <= last; ++t) cells.add(t, t);
    cells.starts.push_back(last + 1);
    return cells;
  }

  /// The parts lie in order between 0 and n.
  static Cells joined(std::span<const Cells> parts, Index n) {
    Cells cells{{0}, {0}};
    for (const Cells& part : parts) {
      cells.starts.insert(cells.starts.end(), part.starts.begin(), part.starts.end());
      cells.peaks.insert(cells.peaks.end(), part.peaks.begin(), part.peaks.end());
    }
    cells.add(n, n);
    cells.starts.push_back(n + 1);
    return cells;
  }
};

/// Adds cells that cover from places[0] to `end`, where a boundary at each of the sorted `places`,
/// and up to the next, has the probability in `densities`. A cell grows while `may_join(start,
/// stop)`, and while taking it to be as high as its highest throughout adds at most `waste`. It is
/// scored at its place of most `appeal`.
template <class MayJoin>
void add_cells(std::span<const Index> places, std::span<const double> densities,
               std::span<const double> appeal, Index end, double waste, const MayJoin& may_join,
               Cells& cells) {
  const auto end_of = [&](std::size_t i) { return i + 1 < places.size() ? places[i + 1] : end; };
  for (std::size_t i = 0; i < places.size();) {
    const Index start = places[i];
    std::size_t peak = i;
    double highest = densities[i];
    double mass = densities[i] * (end_of(i) - start);
    for (++i; i < places.size() && may_join(start, end_of(i)); ++i) {
      highest = std::max(highest, densities[i]);
      mass += densities[i] * (end_of(i) - places[i]);
      if (highest * (end_of(i) - start) - mass > waste) break;
      peak = appeal[i] > appeal[peak] ? i : peak;
    }
    cells.add(start, places[peak]);
  }
}

}  // namespace dphmm::detail
