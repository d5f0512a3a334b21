// Finding given places among the regimes of a draw.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace dphmm::detail {

/// Calls visit(j, i) where regime i holds places[j]: quickly, if those are sorted. `ends` are the
/// regimes' ends; a place beyond them falls to the last.
template <class Visit>
void for_holding(std::span<const std::int64_t> ends, std::span<const std::int64_t> places,
                 const Visit& visit) {
  for (std::size_t j = 0, i = 0; j < places.size(); ++j) {
    while (ends[i] <= places[j] && i + 1 < ends.size()) ++i;
    while (i > 0 && ends[i - 1] > places[j]) --i;
    visit(j, i);
  }
}

/// Calls visit(j, i, matches), where regime i starts at the change nearest to places[j], or is the
/// only one. That change matches if it is no nearer to another of the sorted places.
template <class Visit>
void for_nearest(std::span<const std::int64_t> ends, std::span<const std::int64_t> places,
                 const Visit& visit) {
  // The border between two changes is seldom near a place, so these branches can be predicted.
  for (std::size_t j = 0, i = ends.size() > 1 ? 1 : 0; j < places.size(); ++j) {
    const std::int64_t place = places[j];
    while (i + 1 < ends.size() && ends[i - 1] + ends[i] < 2 * place) ++i;
    while (i > 1 && ends[i - 2] + ends[i - 1] >= 2 * place) --i;
    visit(j, i,
          i > 0 && (j == 0 || 2 * ends[i - 1] > places[j - 1] + place) &&
              (j + 1 == places.size() || 2 * ends[i - 1] <= place + places[j + 1]));
  }
}

}  // namespace dphmm::detail
