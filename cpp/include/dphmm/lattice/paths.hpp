#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../random.hpp"
#include "../target/partition.hpp"
#include "alias.hpp"
#include "lattice.hpp"

namespace dphmm::detail {

/// Independent partitions from one lattice. They are drawn many at a time, side by side, so that
/// they share the rows in the cache and wait for the others together.
class Paths {
 public:
  /// Also gives the probability of each regime given its start: 0 if it must not be used.
  [[gnu::noinline]] void next(const Lattice& lattice, Rng& rng, Partition& partition,
                              std::vector<float>& probabilities) {
    if (used_ == lanes) draw(lattice, rng);
    const std::size_t lane = used_++;
    auto& edges = partition.edges;
    edges.resize(blocks_.size() * depth + 1);
    probabilities.resize(blocks_.size() * depth);
    edges[0] = 0;
    for (std::size_t i = 0; i < blocks_.size(); ++i) {
      std::ranges::copy(blocks_[i][lane].ends, &edges[1 + i * depth]);
      std::ranges::copy(blocks_[i][lane].probabilities, &probabilities[i * depth]);
    }
    std::size_t regimes = steps_;
    while (edges[regimes - 1] == edges[regimes]) --regimes;
    edges.resize(regimes + 1);
    probabilities.resize(regimes);
  }

 private:
  static constexpr std::size_t lanes = 32;
  /// Steps of one partition that are kept together: a cache line.
  static constexpr std::size_t depth = 8;

  /// Rows that are fetched before they are needed.
  static constexpr std::ptrdiff_t ahead = 512;

  struct Steps {
    std::array<Index, depth> ends;
    std::array<float, depth> probabilities;
  };

  /// A partition that has reached the end of the series stays there until all have.
  void draw(const Lattice& lattice, Rng& stream) {
    Rng rng = stream;  // a local one stays in registers
    const Lattice::Row* const rows = lattice.rows().data();
    const Lattice::Row* const last = &lattice.rows().back();
    const Lattice::Row* fetched = rows;
    const Index n = last->start;
    std::array<const Lattice::Row*, lanes> row;
    row.fill(rows);
    std::array<Index, lanes> at{};
    std::array<std::uint64_t, lanes> bits;
    for (std::uint64_t& word : bits) word = rng.bits();
    used_ = steps_ = 0;
    for (Index least = 0; least < n; ++steps_) {
      if (blocks_.size() <= steps_ / depth) blocks_.emplace_back();
      std::array<const Arc*, lanes> chosen;
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        chosen[lane] = &Lattice::arc_for(*row[lane], bits[lane]);
        prefetch(chosen[lane]);
      }
      auto& block = blocks_[steps_ / depth];
      const std::size_t step = steps_ % depth;
      least = n;
      // Rows are read at random, but within a few regimes of one another.
      for (const Lattice::Row* end = row[0] + std::min<std::ptrdiff_t>(ahead, last - row[0]);
           fetched < end; fetched += std::min<std::ptrdiff_t>(2, end - fetched)) {
        prefetch(fetched);
      }
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        block[lane].probabilities[step] =
            Lattice::follow(rows, *chosen[lane], bits[lane], row[lane], at[lane]);
        block[lane].ends[step] = at[lane];
        least = std::min(least, at[lane]);
        bits[lane] = rng.bits();
        prefetch(&row[lane]->arcs[Lattice::slot_for(*row[lane], bits[lane])]);
      }
    }
    blocks_.resize((steps_ - 1) / depth + 1);
    stream = rng;
  }

  std::vector<std::array<Steps, lanes>> blocks_;
  std::size_t steps_ = 0;
  std::size_t used_ = lanes;
};

}  // namespace dphmm::detail
