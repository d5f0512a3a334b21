#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "../numerics/split_mix.hpp"
#include "../random.hpp"
#include "../target/partition.hpp"
#include "lattice.hpp"
#include "lattice_mixture.hpp"
#include "row.hpp"

namespace dphmm::detail {

/// Independent partitions from a mixture, with their regimes in one list: all the first ones, then
/// all the second, and so on. No loop then depends on how many one partition has, which could not
/// be predicted.
template <std::size_t Size>
class PathBatch {
 public:
  /// A number for each partition.
  using Each = std::array<double, Size>;

  /// The mixture must outlive the batch.
  PathBatch(const LatticeMixture& mixture, Index shortest)
      : mixture_(&mixture), shortest_(shortest) {}

  [[nodiscard]] std::uint32_t changes(std::size_t i) const { return changes_[i]; }
  [[nodiscard]] std::span<const Index> changepoints(std::size_t i) const {
    return {&edges_[i * room_], changes_[i]};
  }

  /// The probability of drawing each partition from its component, over that of guessing the
  /// component. It is 0 for one that must not be used.
  [[nodiscard]] const Each& densities() const { return densities_; }

  /// These four are of all the regimes.
  [[nodiscard]] std::size_t regimes() const { return regimes_; }
  [[nodiscard]] const Index* starts() const { return starts_.data(); }
  [[nodiscard]] const Index* ends() const { return ends_.data(); }
  [[nodiscard]] const std::uint32_t* owners() const { return owners_.data(); }

  void draw(Rng& rng) {
    make_room(0, 0);
    vectorized([&] {
      mixture_->pick(SplitMix(rng.bits()), components_);
      walk(rng);
      close();
    });
  }

  /// Holds this partition alone, as if it had been drawn from the component that is guessed for it.
  void take(const Partition& partition, Rng& rng) {
    static_assert(Size == 1);
    regimes_ = partition.regimes();
    make_room(regimes_, regimes_);
    changes_[0] = static_cast<std::uint32_t>(partition.changes());
    components_[0] = mixture_->guess(partition.changes(), rng);
    densities_[0] = 1;
    for (std::size_t j = 0; j < regimes_; ++j) {
      owners_[j] = 0;
      starts_[j] = partition.edges[j];
      ends_[j] = edges_[j] = partition.edges[j + 1];
      densities_[0] *= mixture_->lattice(components_[0]).probability(starts_[j], ends_[j]);
    }
    close();
  }

 private:
  /// For two more steps of every partition, after so many regimes in all and in each.
  void make_room(std::size_t regimes, std::size_t depth) {
    if (const std::size_t needed = regimes + 2 * Size; needed > starts_.size()) {
      starts_.resize(3 * needed);
      ends_.resize(3 * needed);
      owners_.resize(3 * needed);
    }
    if (depth < room_) return;
    const std::size_t room = 2 * depth + 16;
    std::vector<Index> edges(Size * room);
    for (std::size_t i = 0; i < Size && room_ > 0; ++i) {
      std::copy_n(&edges_[i * room_], room_, &edges[i * room]);
    }
    edges_ = std::move(edges);
    room_ = room;
  }

  /// Those that have not reached the end are listed for the next step while this one is taken.
  DPHMM_INLINE void walk(Rng& rng) {
    static_assert(Size % 8 == 0);
    std::array<const Row*, Size> lattices;
    for (std::uint32_t i = 0; i < Size; ++i) {
      lattices[i] = mixture_->lattice(components_[i]).rows().data();
      starts_[i] = 0;
      owners_[i] = i;
    }
    std::array<const Row*, Size> rows = lattices;
    densities_.fill(1);
    const Index n = mixture_->lattice(0).rows().back().start();
    regimes_ = 0;
    for (std::uint32_t walking = Size, depth = 0; walking > 0; ++depth) {
      make_room(regimes_, depth);
      const SplitMix run(rng.bits());
      std::array<std::uint64_t, Size> bits;
      for (std::size_t i = 0; i < (walking + 7) / 8 * 8; ++i) bits[i] = run.bits(i);
      std::array<const Arc*, Size> arcs;
      Lattice::pick(rows, bits, walking, arcs);
      Index* const starts = &starts_[regimes_];
      Index* const ends = &ends_[regimes_];
      Index* const edges = &edges_[depth];
      std::uint32_t* const owners = &owners_[regimes_];
      std::uint32_t kept = 0;
      for (std::size_t i = 0, room = room_; i < walking; ++i) {
        const std::uint32_t owner = owners[i];
        const Row* row = rows[i];
        Index at = starts[i];
        densities_[owner] *= Lattice::follow(lattices[owner], *arcs[i], bits[i], row, at);
        changes_[owner] = depth;
        ends[i] = edges[owner * room] = starts[walking + kept] = at;
        owners[walking + kept] = owner;
        rows[kept] = row;
        kept += at < n ? 1 : 0;
      }
      regimes_ += std::exchange(walking, kept);
    }
  }

  /// From the probabilities of the walks to densities().
  DPHMM_INLINE void close() {
    constexpr double tiny = 1e-280;  // below which a product has lost its digits
    for (std::size_t j = 0; shortest_ > 1 && j < regimes_; ++j) {
      if (ends_[j] - starts_[j] < shortest_) densities_[owners_[j]] = 0;
    }
    for (std::size_t i = 0; i < Size; ++i) {
      const double guessed = mixture_->guessed_over_picked(components_[i], changes_[i]);
      densities_[i] = std::min(densities_[i], guessed) > tiny ? densities_[i] / guessed : 0;
    }
  }

  const LatticeMixture* mixture_;
  Index shortest_;
  std::size_t regimes_ = 0;
  std::array<std::uint32_t, Size> components_{};
  std::array<std::uint32_t, Size> changes_{};
  Each densities_{};
  std::vector<Index> starts_;
  std::vector<Index> ends_;
  std::vector<std::uint32_t> owners_;
  std::vector<Index> edges_;  ///< The ends again, with `room_` for each partition's.
  std::size_t room_ = 0;
};

}  // namespace dphmm::detail
