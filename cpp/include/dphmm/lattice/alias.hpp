// Alias tables (Vose 1991), in whole numbers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../base/vectorize.hpp"

namespace dphmm::detail {

/// One choice of a row: the cell of the next boundary.
struct Arc {
  /// Each arc of a row has a slot of this many tickets, which are all as likely.
  static constexpr std::uint32_t slot = 1U << 16U;

  std::uint32_t cell;
  std::uint32_t tickets;    ///< In all the slots.
  std::uint16_t threshold;  ///< Its own slot's tickets from here up belong to the alias.
  std::uint16_t alias;
};

/// Deals the tickets into the slots. There must be a slot's worth for each arc.
inline void deal(std::span<Arc> arcs, std::vector<std::uint32_t>& scratch) {
  const std::size_t size = arcs.size();
  scratch.resize(3 * size);
  std::uint32_t* const left = scratch.data();
  std::uint32_t* const light = left + size;
  std::uint32_t* const heavy = light + size;
  std::size_t lights = 0;
  std::size_t heavies = 0;
  for (std::uint32_t j = 0; j < size; ++j) {
    left[j] = arcs[j].tickets;
    arcs[j].threshold = 0;
    arcs[j].alias = static_cast<std::uint16_t>(j);
    light[lights] = heavy[heavies] = j;
    lights += left[j] < Arc::slot ? 1 : 0;
    heavies += left[j] < Arc::slot ? 0 : 1;
  }
  for (std::size_t next = 0; next < lights && heavies > 0;) {
    const std::uint32_t large = heavy[--heavies];
    std::uint32_t rest = left[large];
    while (next < lights && rest >= Arc::slot) {
      const std::uint32_t small = light[next++];
      arcs[small].threshold = static_cast<std::uint16_t>(left[small]);
      arcs[small].alias = static_cast<std::uint16_t>(large);
      rest -= Arc::slot - left[small];
    }
    left[large] = rest;
    if (rest < Arc::slot) light[lights++] = large;
  }
}

/// The owner of a ticket in the slot of arc `slot`, with no branch.
DPHMM_INLINE const Arc& owner(const Arc* arcs, std::uint32_t slot, std::uint16_t ticket) {
  const std::uint32_t own = 0U - static_cast<std::uint32_t>(ticket < arcs[slot].threshold);
  return arcs[(slot & own) | (arcs[slot].alias & ~own)];
}

}  // namespace dphmm::detail
