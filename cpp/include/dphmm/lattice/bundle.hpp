#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "../random.hpp"
#include "../target/partition.hpp"
#include "blend.hpp"
#include "lattice.hpp"

namespace dphmm::detail {

/// Independent partitions from a blend, with their regimes in one list: all the first ones, then
/// all the second, and so on. No loop then depends on how many one partition has, which could not
/// be predicted.
class Bundle {
 public:
  static constexpr std::size_t most = 64;
  /// A number for each partition.
  using Each = std::array<double, most>;

  /// The blend must outlive the bundle.
  Bundle(const Blend& blend, Index shortest) : blend_(&blend), shortest_(shortest) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t changes(std::size_t i) const { return tracks_[i].regimes - 1; }

  /// The probability of drawing partition i from its part, over that of guessing the part. It is 0
  /// for one that must not be used.
  [[nodiscard]] double density(std::size_t i) const {
    constexpr double tiny = 1e-280;  // below which a product has lost its digits
    const Track& track = tracks_[i];
    const double guessed = blend_->guessed_over_picked(track.part, changes(i));
    return std::min(track.probability, guessed) > tiny ? track.probability / guessed : 0;
  }

  /// These three are of all the regimes.
  [[nodiscard]] std::size_t regimes() const { return regimes_; }
  [[nodiscard]] const Index* starts() const { return starts_.data(); }
  [[nodiscard]] const Index* ends() const { return ends_.data(); }

  [[nodiscard]] std::size_t owner(std::size_t regime) const { return links_[regime].owner; }
  [[nodiscard]] std::size_t last_of(std::size_t i) const { return tracks_[i].last; }
  [[nodiscard]] std::size_t before(std::size_t regime) const { return links_[regime].before; }

  /// Gives each regime the value of its partition.
  void spread(const Each& values, double* out) const {
    for (std::size_t j = 0; j < regimes_; ++j) out[j] = values[owner(j)];
  }

  [[nodiscard]] Each sums(const double* values) const {
    Each totals{};
    for (std::size_t j = 0; j < regimes_; ++j) totals[owner(j)] += values[j];
    return totals;
  }

  [[nodiscard]] Each products(const double* values) const {
    Each totals;
    totals.fill(1);
    for (std::size_t j = 0; j < regimes_; ++j) totals[owner(j)] *= values[j];
    return totals;
  }

  void draw(Rng& stream) {
    struct Walker {
      const Lattice::Row* rows;
      const Lattice::Row* row;
      Index at;
      std::uint32_t owner;
    };
    Rng rng = stream;  // a local one stays in registers
    std::array<std::array<Walker, most>, 2> turns;
    Walker* now = turns[0].data();
    Walker* next = turns[1].data();
    for (std::uint32_t i = 0; i < most; ++i) {
      tracks_[i] = {.part = static_cast<std::uint32_t>(blend_->pick(rng))};
      const Lattice::Row* rows = blend_->lattice(tracks_[i].part).rows().data();
      now[i] = {rows, rows, 0, i};
    }
    const Index n = blend_->lattice(0).rows().back().start;
    std::size_t regime = 0;
    for (std::size_t walking = most; walking > 0; std::swap(now, next)) {
      make_room(regime + walking);
      std::array<std::uint64_t, most> bits;
      std::array<const Arc*, most> arcs;
      for (std::size_t i = 0; i < walking; ++i) {
        bits[i] = rng.bits();
        arcs[i] = &Lattice::arc_for(*now[i].row, bits[i]);
      }
      std::size_t kept = 0;
      for (std::size_t i = 0; i < walking; ++i) {
        Walker walker = now[i];
        const float probability =
            Lattice::follow(walker.rows, *arcs[i], bits[i], walker.row, walker.at);
        add(regime++, walker.owner, now[i].at, walker.at, probability);
        next[kept] = walker;
        kept += walker.at < n ? 1 : 0;
      }
      walking = kept;
    }
    size_ = most;
    regimes_ = regime;
    stream = rng;
  }

  /// Holds this partition alone, as if it had been drawn from the part that is guessed for it.
  void take(const Partition& partition, Rng& rng) {
    const std::size_t part = blend_->guess(partition.changes(), rng);
    tracks_[0] = {.part = static_cast<std::uint32_t>(part)};
    size_ = 1;
    regimes_ = partition.regimes();
    make_room(regimes_);
    const auto& edges = partition.edges;
    for (std::size_t j = 0; j < regimes_; ++j) {
      add(j, 0, edges[j], edges[j + 1], blend_->lattice(part).probability(edges[j], edges[j + 1]));
    }
  }

 private:
  struct Track {
    std::uint32_t part = 0;
    std::uint32_t regimes = 0;
    std::uint32_t last = 0;
    double probability = 1;
  };

  struct Link {
    std::uint32_t owner;
    std::uint32_t before;
  };

  void make_room(std::size_t regimes) {
    if (regimes <= links_.size()) return;
    starts_.resize(2 * regimes);
    ends_.resize(2 * regimes);
    links_.resize(2 * regimes);
  }

  DPHMM_INLINE void add(std::size_t regime, std::uint32_t owner, Index start, Index end,
                        float probability) {
    Track& track = tracks_[owner];
    starts_[regime] = start;
    ends_[regime] = end;
    links_[regime] = {owner, std::exchange(track.last, static_cast<std::uint32_t>(regime))};
    ++track.regimes;
    track.probability *= end - start >= shortest_ ? probability : 0;
  }

  const Blend* blend_;
  Index shortest_;
  std::size_t size_ = 0;
  std::size_t regimes_ = 0;
  std::array<Track, most> tracks_{};
  std::vector<Index> starts_;
  std::vector<Index> ends_;
  std::vector<Link> links_;
};

}  // namespace dphmm::detail
