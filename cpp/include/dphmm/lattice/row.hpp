// The choices that follow one cell, in whole numbers, with a guide table (Chen and Asau 1974). A
// draw reads only the likely part of a row, so a large lattice mostly stays in the cache.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "../base/vectorize.hpp"
#include "../index.hpp"

namespace dphmm::detail {

/// One choice of a row: the cell of the next boundary.
struct Arc {
  /// Each row has this many tickets, which are all as likely.
  static constexpr std::uint32_t all = 1U << 31U;

  std::uint32_t up_to;  ///< It has the tickets below this that no earlier arc has.
  std::uint32_t cell;
};

class alignas(32) Row {
 public:
  Row() = default;

  /// The first of `room` is set to no tickets, with the number of arcs in place of a cell. The rest
  /// are the arcs, from the farthest cell to the nearest, which may be the row's own. The last
  /// takes the tickets that are left.
  Row(std::span<Arc> room, Index start, Index width)
      : arcs_(room.data() + 1), start_(start), width_(width) {
    const auto size = static_cast<std::uint32_t>(room.size() - 1);
    room.front() = {0, size};
    room.back().up_to = Arc::all;
    std::array<std::uint8_t, buckets + 1> passed{};
    for (std::uint32_t i = 1; i < std::min(size, most_guided + 1); ++i) {
      passed[(room[i].up_to + (per_bucket - 1)) / per_bucket] = static_cast<std::uint8_t>(i);
    }
    std::uint8_t most = 0;
    for (std::size_t i = 0; i < buckets; ++i) guide_[i] = most = std::max(most, passed[i]);
  }

  /// Of its cell.
  [[nodiscard]] Index start() const { return start_; }
  [[nodiscard]] Index width() const { return width_; }

  [[nodiscard]] std::span<const Arc> arcs() const { return {arcs_, arcs_[-1].cell}; }

  /// Of one of a row's arcs.
  [[nodiscard]] DPHMM_INLINE static std::uint32_t tickets(const Arc& arc) {
    return arc.up_to - (&arc)[-1].up_to;
  }

  /// Fetches what seek() will read.
  DPHMM_INLINE void expect(std::uint32_t ticket) const {
    prefetch(guided(ticket) - 1);
    prefetch(guided(ticket), steps * sizeof(Arc));
  }

  /// With no branch: most often the ticket's owner, and otherwise an arc before it.
  [[nodiscard]] DPHMM_INLINE const Arc* seek(std::uint32_t ticket) const {
    const Arc* arc = guided(ticket);
    DPHMM_UNROLLED
    for (int step = 0; step < steps; ++step) arc += arc->up_to <= ticket ? 1 : 0;
    return arc;
  }

  /// `arc` must not lie beyond it.
  [[nodiscard]] DPHMM_INLINE const Arc* owner(std::uint32_t ticket, const Arc* arc) const {
    if (arc - arcs_ >= most_guided) {
      return std::ranges::upper_bound(arc, arcs_ + arcs().size(), ticket, {}, &Arc::up_to);
    }
    while (arc->up_to <= ticket) ++arc;
    return arc;
  }

  /// Null if it has none.
  [[nodiscard]] const Arc* arc_to(std::size_t cell) const {
    const Arc* arc = arcs_;
    for (std::size_t left = arcs().size(); left > 1; left -= left / 2) {
      arc += arc[left / 2].cell >= cell ? left / 2 : 0;
    }
    return arc->cell == cell ? arc : nullptr;
  }

 private:
  static constexpr std::size_t buckets = 16;
  static constexpr std::uint32_t per_bucket = Arc::all / buckets;
  static constexpr std::uint32_t most_guided = 255;
  static constexpr int steps = 3;

  [[nodiscard]] DPHMM_INLINE const Arc* guided(std::uint32_t ticket) const {
    return arcs_ + guide_[ticket / per_bucket];
  }

  const Arc* arcs_;
  Index start_;
  Index width_;
  /// How many arcs lie wholly before each bucket of tickets, as far as a byte can tell.
  std::array<std::uint8_t, buckets> guide_;
};

}  // namespace dphmm::detail
