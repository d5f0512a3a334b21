#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../numerics/random_run.hpp"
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
    if (used_ == lanes) vectorized([&] { draw(lattice, rng); });
    const std::size_t lane = used_++;
    auto& edges = partition.edges;
    edges.resize(blocks_.size() * depth + 1);
    probabilities.resize(blocks_.size() * depth);
    edges[0] = 0;
    Index* const ends = &edges[1];
    float* const shares = probabilities.data();
    for (std::size_t i = 0; i < blocks_.size(); ++i) {
      for (std::size_t step = 0; step < depth; ++step) {
        ends[i * depth + step] = blocks_[i][lane][step].end;
        shares[i * depth + step] = blocks_[i][lane][step].probability;
      }
    }
    std::size_t regimes = steps_;
    while (edges[regimes - 1] == edges[regimes]) --regimes;
    edges.resize(regimes + 1);
    probabilities.resize(regimes);
  }

 private:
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
    const RandomRun run(rng.bits());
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
    used_ = steps_ = 0;
    for (Index least = 0; least < n; ++steps_) {
      if (blocks_.size() <= steps_ / depth) blocks_.emplace_back();
      std::array<const Arc*, lanes> chosen;
      Lattice::pick(row, bits, lanes, chosen);
      auto& block = blocks_[steps_ / depth];
      const std::size_t step = steps_ % depth;
      least = n;
      const auto coming = words(rng);
      // Rows are read at random, but within a few regimes of one another.
      for (const Row* end = row[0] + std::min<std::ptrdiff_t>(ahead, last - row[0]); fetched < end;
           fetched += std::min<std::ptrdiff_t>(2, end - fetched)) {
        prefetch(fetched);
      }
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const float probability =
            Lattice::follow(rows, *chosen[lane], bits[lane], row[lane], at[lane]);
        block[lane][step] = {at[lane], probability};
        row[lane]->expect(Lattice::ticket(coming[lane]));
      }
      for (const Index t : at) least = std::min(least, t);
      bits = coming;
    }
    blocks_.resize((steps_ - 1) / depth + 1);
  }

  std::vector<std::array<Steps, lanes>> blocks_;
  std::size_t steps_ = 0;
  std::size_t used_ = lanes;
};

}  // namespace dphmm::detail
