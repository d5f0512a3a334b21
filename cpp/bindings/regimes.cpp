// The regimes of many draws, one draw after another, with `offsets` to where each draw's begin.
#include "dphmm/summaries/regimes.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "convert.hpp"

namespace dphmm::bindings {
namespace {

using Integers = Array<std::int64_t>;

/// The starts, ends and offsets of the regimes of draws (chains[i], draws[i]).
std::tuple<Integers, Integers, Integers> regimes_of(const std::vector<Array<Index>>& boundaries,
                                                    const Integers& offsets, const Integers& chains,
                                                    const Integers& draws, Index n) {
  std::vector<std::span<const Index>> picked;
  std::vector<std::int64_t> firsts{0};
  for (py::ssize_t i = 0; i < chains.size(); ++i) {
    const auto all = view(boundaries.at(chains.at(i)));
    const std::int64_t first = offsets.at(chains.at(i), draws.at(i));
    const std::int64_t last = offsets.at(chains.at(i), draws.at(i) + 1);
    detail::require(first >= 0 && first <= last && std::cmp_less_equal(last, all.size()),
                    "boundaries and offsets do not match");
    picked.push_back(all.subspan(first, last - first));
    firsts.push_back(firsts.back() + last - first + 1);
  }
  Integers starts(firsts.back());
  Integers ends(firsts.back());
  std::int64_t* start = starts.mutable_data();
  std::int64_t* end = ends.mutable_data();
  for (const auto changepoints : picked) {
    *start++ = 0;
    start = std::ranges::copy(changepoints, start).out;
    end = std::ranges::copy(changepoints, end).out;
    *end++ = n;
  }
  return {starts, ends, to_array(firsts)};
}

/// Calls visit(ends of a draw, its offset, the first entry of its row of a (draw, place) table).
template <class Visit>
void for_draws(const Integers& ends, const Integers& offsets, std::size_t places,
               const Visit& visit) {
  const auto firsts = view(offsets);
  detail::require(!firsts.empty() && firsts.front() == 0 && firsts.back() == ends.size() &&
                      std::ranges::adjacent_find(firsts, std::greater_equal{}) == firsts.end(),
                  "regimes and offsets do not match");
  for (std::size_t d = 0; d + 1 < firsts.size(); ++d) {
    visit(view(ends).subspan(firsts[d], firsts[d + 1] - firsts[d]), firsts[d], d * places);
  }
}

Integers holding(const Integers& ends, const Integers& offsets, const Integers& places) {
  Integers regimes({offsets.size() - 1, places.size()});
  std::int64_t* const out = regimes.mutable_data();
  for_draws(ends, offsets, places.size(), [&](auto own, std::size_t first, std::size_t row) {
    detail::for_holding(own, view(places), [&](std::size_t j, std::size_t i) {
      out[row + j] = static_cast<std::int64_t>(first + i);
    });
  });
  return regimes;
}

std::pair<Integers, Array<bool>> nearest(const Integers& ends, const Integers& offsets,
                                         const Integers& places) {
  Integers regimes({offsets.size() - 1, places.size()});
  Array<bool> matches({offsets.size() - 1, places.size()});
  std::int64_t* const out = regimes.mutable_data();
  bool* const matched = matches.mutable_data();
  for_draws(ends, offsets, places.size(), [&](auto own, std::size_t first, std::size_t row) {
    detail::for_nearest(own, view(places), [&](std::size_t j, std::size_t i, bool match) {
      out[row + j] = static_cast<std::int64_t>(first + i);
      matched[row + j] = match;
    });
  });
  return {regimes, matches};
}

/// (draw, edge): 0, each place moved to its match if it has one, and the end.
Integers matched(const Integers& ends, const Integers& offsets, const Integers& places) {
  const auto given = view(places);
  Integers edges({offsets.size() - 1, places.size() + 2});
  std::int64_t* const out = edges.mutable_data();
  for_draws(ends, offsets, given.size() + 2, [&](auto own, std::size_t, std::size_t row) {
    out[row] = 0;
    detail::for_nearest(own, given, [&](std::size_t j, std::size_t i, bool match) {
      out[row + 1 + j] = match ? own[i - 1] : given[j];
    });
    out[row + 1 + given.size()] = own.back();
  });
  return edges;
}

}  // namespace

void bind_regimes(py::module_& module) {
  module.def("regimes_of", &regimes_of);
  module.def("holding", &holding);
  module.def("nearest", &nearest);
  module.def("matched", &matched);
}

}  // namespace dphmm::bindings
