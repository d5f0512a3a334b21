// The passes over a series that estimating a cycle, and taking it out, need.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>

#include "../base/require.hpp"

namespace dphmm::detail {

/// Calls visit(t, bin, share) for each point: it lies `share` of the way from that bin of a cycle
/// to the next. An empty `clock` is 0, 1, 2, ...
template <class Visit>
void for_each_phase(std::size_t n, std::span<const double> clock, double period, std::size_t bins,
                    const Visit& visit) {
  require(period > 0 && bins > 0 && (clock.empty() || clock.size() == n),
          "a cycle needs a period, bins and a clock as long as the series");
  const auto size = static_cast<double>(bins);
  if (clock.empty() && period == size) {
    for (std::size_t first = 0; first < n; first += bins) {
      const std::size_t count = std::min(bins, n - first);
      for (std::size_t bin = 0; bin < count; ++bin) visit(first + bin, bin, 0.0);
    }
    return;
  }
  const double frequency = 1 / period;
  for (std::size_t t = 0; t < n; ++t) {
    const double time =
        clock.empty() ? static_cast<double>(static_cast<std::int64_t>(t)) : clock[t];
    const double turns = time * frequency;
    require(std::abs(turns) < 1e15, "a time is too far for its cycle");
    double phase = turns - static_cast<double>(static_cast<std::int64_t>(turns));
    phase = size * (phase < 0 ? phase + 1 : phase);
    const auto bin =
        std::min(static_cast<std::int64_t>(phase), static_cast<std::int64_t>(bins) - 1);
    visit(t, static_cast<std::size_t>(bin), phase - static_cast<double>(bin));
  }
}

/// Adds up the observed values, and counts them, by phase. Each is shared between two bins, which
/// both have one spare entry at the end for the way round.
inline void fold(std::span<const double> values, std::span<const double> clock, double period,
                 std::span<double> sums, std::span<double> counts) {
  for_each_phase(values.size(), clock, period, sums.size() - 1,
                 [&](std::size_t t, std::size_t bin, double share) {
                   const bool observed = !std::isnan(values[t]);
                   const double value = observed ? values[t] : 0;
                   const double count = observed ? 1 : 0;
                   sums[bin] += (1 - share) * value;
                   counts[bin] += (1 - share) * count;
                   if (share == 0) return;
                   sums[bin + 1] += share * value;
                   counts[bin + 1] += share * count;
                 });
}

/// Adds the cycle whose shape, with its first entry repeated at the end, is `table`.
inline void add_cycle(std::span<double> values, std::span<const double> clock, double period,
                      std::span<const double> table) {
  for_each_phase(values.size(), clock, period, table.size() - 1,
                 [&](std::size_t t, std::size_t bin, double share) {
                   values[t] += table[bin];
                   if (share != 0) values[t] += share * (table[bin + 1] - table[bin]);
                 });
}

}  // namespace dphmm::detail
