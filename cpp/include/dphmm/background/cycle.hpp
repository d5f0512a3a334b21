// The passes over a series that estimating a cycle, and taking it out, need.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "../base/require.hpp"
#include "../base/vectorize.hpp"
#include "../numerics/math.hpp"

namespace dphmm::detail {

/// Replaces each time by its share of the way from its bin to the next. Fails if one is too far.
inline bool to_phases(double period, std::size_t bins, std::span<double> times,
                      std::int32_t* places) {
  std::size_t far = 0;
  vectorized([=, &far] {
    const double frequency = 1 / period;
    const auto size = static_cast<double>(bins);
    const auto last = static_cast<std::int32_t>(bins - 1);
    std::size_t count = 0;
    for (std::size_t i = 0; i < times.size(); ++i) {
      const double turns = times[i] * frequency;
      const bool near = std::abs(turns) < 1e15;
      const double phase = near ? size * (turns - std::floor(turns)) : 0;
      count += near ? 0 : 1;
      places[i] = std::min(static_cast<std::int32_t>(phase), last);
      times[i] = phase - places[i];
    }
    far = count;
  });
  return far == 0;
}

/// A share that is known to be 0.
struct OnBin {};

/// Calls visit(t, bin, share) for each point: it lies `share` of the way from that bin of a cycle
/// to the next. An empty `clock` is 0, 1, 2, ...
template <class Visit>
void for_each_phase(std::size_t n, std::span<const double> clock, double period, std::size_t bins,
                    const Visit& visit) {
  require(period > 0 && bins > 0 && std::in_range<std::int32_t>(bins) &&
              (clock.empty() || clock.size() == n),
          "a cycle needs a period, bins and a clock as long as the series");
  const auto size = static_cast<double>(bins);
  if (clock.empty() && period == size) {
    for (std::size_t first = 0; first < n; first += bins) {
      const std::size_t count = std::min(bins, n - first);
      for (std::size_t bin = 0; bin < count; ++bin) visit(first + bin, bin, OnBin{});
    }
    return;
  }
  constexpr std::size_t block = 256;
  std::array<std::int32_t, block> places;
  std::array<double, block> shares;
  for (std::size_t first = 0; first < n; first += block) {
    const std::size_t count = std::min(block, n - first);
    for (std::size_t i = 0; i < count; ++i) {
      shares[i] = clock.empty() ? static_cast<double>(first + i) : clock[first + i];
    }
    require(to_phases(period, bins, {shares.data(), count}, places.data()),
            "a time is too far for its cycle");
    for (std::size_t i = 0; i < count; ++i) visit(first + i, places[i], shares[i]);
  }
}

/// Adds up the observed values, and counts them, by phase. Each is shared between two bins, which
/// both have one spare entry at the end, which is left at 0.
inline void fold(std::span<const double> values, std::span<const double> clock, double period,
                 std::span<double> sums, std::span<double> counts) {
  for_each_phase(values.size(), clock, period, sums.size() - 1,
                 [&]<class Share>(std::size_t t, std::size_t bin, [[maybe_unused]] Share share) {
                   const bool observed = !std::isnan(values[t]);
                   const double value = observed ? values[t] : 0;
                   const double count = observed ? 1 : 0;
                   if constexpr (std::same_as<Share, OnBin>) {
                     sums[bin] += value;
                     counts[bin] += count;
                   } else {
                     sums[bin] += (1 - share) * value;
                     counts[bin] += (1 - share) * count;
                     sums[bin + 1] += share * value;
                     counts[bin + 1] += share * count;
                   }
                 });
  for (const auto ring : {sums, counts}) ring.front() += std::exchange(ring.back(), 0);
}

/// The means by phase. Returns the variance of their average in unit noise.
///
/// A thinly filled bin is shrunk, and an empty one lies on the line between its neighbours.
inline double phase_means(std::span<const double> values, std::span<const double> clock,
                          double period, std::span<double> means) {
  const std::size_t bins = means.size();
  std::vector<double> sums(bins + 1);
  std::vector<double> counts(bins + 1);
  fold(values, clock, period, sums, counts);
  std::vector<std::size_t> filled;
  filled.reserve(bins);
  for (std::size_t bin = 0; bin < bins; ++bin) {
    if (counts[bin] > 1e-6) filled.push_back(bin);
  }
  require(!filled.empty(), "every value is missing");
  const auto size = static_cast<double>(filled.size());
  const double thin = sum(counts) / size / 2;
  double variance = 0;
  for (const std::size_t bin : filled) {
    const double weight = 1 / std::max(counts[bin], thin);
    means[bin] = sums[bin] * weight;
    variance += square(weight) * counts[bin];
  }
  for (std::size_t i = 0; filled.size() < bins && i < filled.size(); ++i) {
    const std::size_t from = filled[i];
    const std::size_t to = i + 1 < filled.size() ? filled[i + 1] : filled[0] + bins;
    const double slope = (means[to % bins] - means[from]) / static_cast<double>(to - from);
    for (std::size_t bin = from + 1; bin < to; ++bin) {
      means[bin % bins] = means[from] + slope * static_cast<double>(bin - from);
    }
  }
  return variance / square(size);
}

/// Adds the cycle whose shape, with its first entry repeated at the end, is `table`.
inline void add_cycle(std::span<double> values, std::span<const double> clock, double period,
                      std::span<const double> table) {
  for_each_phase(values.size(), clock, period, table.size() - 1,
                 [&]<class Share>(std::size_t t, std::size_t bin, [[maybe_unused]] Share share) {
                   values[t] += table[bin];
                   if constexpr (!std::same_as<Share, OnBin>) {
                     values[t] += share * (table[bin + 1] - table[bin]);
                   }
                 });
}

}  // namespace dphmm::detail
