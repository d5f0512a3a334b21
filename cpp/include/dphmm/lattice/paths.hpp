#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../base/buffer.hpp"
#include "../numerics/split_mix.hpp"
#include "../random.hpp"
#include "../target/partition.hpp"
#include "lattice.hpp"
#include "row.hpp"

namespace dphmm::detail {

/// Independent partitions from one lattice. They are drawn many at a time, side by side, so that
/// they share the rows in the cache and wait for the others together.
class Paths {
 public:
  /// Also gives the probability of each regime given its start: 0 if it must not be used.
  [[gnu::noinline]] void next(const Lattice& lattice, Rng& rng, Partition& partition,
                              std::vector<float>& probabilities) {
    if (used_ == lanes_) vectorized([&] { draw(lattice, rng); });
    const Steps* block = &blocks_[used_++];
    const std::size_t blocks = (steps_ - 1) / depth + 1;
    auto& edges = partition.edges;
    edges.resize(blocks * depth + 1);
    probabilities.resize(blocks * depth);
    edges[0] = 0;
    Index* const ends = &edges[1];
    float* const shares = probabilities.data();
    for (std::size_t i = 0; i < blocks; ++i) {
      for (std::size_t step = 0; step < depth; ++step) {
        ends[i * depth + step] = block[i * lanes_][step].end;
        shares[i * depth + step] = block[i * lanes_][step].probability;
      }
    }
    std::size_t regimes = steps_;
    while (edges[regimes - 1] == edges[regimes]) --regimes;
    edges.resize(regimes + 1);
    probabilities.resize(regimes);
  }

 private:
  /// Many lattices are drawn from only a few times.
  static constexpr std::size_t first_lanes = 8;
  static constexpr std::size_t lanes = 64;
  /// Steps of one partition that are kept together: a cache line.
  static constexpr std::size_t depth = 8;

  /// Rows that are fetched before they are needed.
  static constexpr std::ptrdiff_t ahead = 512;

  struct Step {
    Index end;
    float probability;
  };
  struct alignas(64) Steps : std::array<Step, depth> {};

  DPHMM_INLINE static std::array<std::uint64_t, lanes> words(Rng& rng) {
    const SplitMix run(rng.bits());
    std::array<std::uint64_t, lanes> bits;
    for (std::size_t lane = 0; lane < lanes; ++lane) bits[lane] = run.bits(lane);
    return bits;
  }

  /// A partition that has reached the end of the series stays there until all have.
  DPHMM_INLINE void draw(const Lattice& lattice, Rng& rng) {
    const Row* const rows = lattice.rows().data();
    const Row* const last = &lattice.rows().back();
    const Row* fetched = rows;
    const Index n = last->start();
    std::array<const Row*, lanes> row;
    row.fill(rows);
    std::array<Index, lanes> at{};
    auto bits = words(rng);
    const std::size_t width = lanes_ = lanes_ == 0 ? first_lanes : lanes;
    if (const std::size_t needed = (steps_ / depth + 1) * width; needed > blocks_.capacity()) {
      blocks_.reserve(needed + needed / 8);
      announce_allocation(blocks_.data(), blocks_.capacity() * sizeof(Steps));
    }
    used_ = steps_ = 0;
    for (Index least = 0; least < n; ++steps_) {
      const std::size_t first = steps_ / depth * width;
      if (blocks_.size() < first + width) blocks_.resize(first + width);
      std::array<const Arc*, lanes> chosen;
      Lattice::pick(row, bits, width, chosen);
      Steps* const block = &blocks_[first];
      const std::size_t step = steps_ % depth;
      least = n;
      const auto coming = words(rng);
      // Rows are read at random, but within a few regimes of one another.
      for (const Row* end = row[0] + std::min<std::ptrdiff_t>(ahead, last - row[0]); fetched < end;
           fetched += std::min<std::ptrdiff_t>(2, end - fetched)) {
        prefetch(fetched);
      }
      for (std::size_t lane = 0; lane < width; ++lane) {
        const float probability =
            Lattice::follow(rows, *chosen[lane], bits[lane], row[lane], at[lane]);
        block[lane][step] = {at[lane], probability};
        row[lane]->expect(Lattice::ticket(coming[lane]));
      }
      for (const Index t : std::span(at).first(width)) least = std::min(least, t);
      bits = coming;
    }
  }

  std::vector<Steps> blocks_;  ///< The first steps of each partition, then the next, and so on.
  std::size_t lanes_ = 0;
  std::size_t steps_ = 0;
  std::size_t used_ = 0;
};

}  // namespace dphmm::detail
