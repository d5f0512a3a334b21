// The passes before and after a periodogram's Fourier transform, which is the caller's.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include "../base/require.hpp"
#include "../numerics/math.hpp"
#include "slow_part.hpp"

namespace dphmm::detail {

/// The nearest whole number, of two the even one. It must be at least 0 and below 2^52.
inline std::size_t nearest_place(double place) {
  return static_cast<std::size_t>(static_cast<std::int64_t>((place + 0x1p52) - 0x1p52));
}

/// What is to be transformed.
struct Slots {
  std::vector<double> sums;
  double energy;  ///< The power of unit noise in them.
};

/// The values less their line, added up in slots of `width` steps. Each end is faded out, so that a
/// drift does not leak to every frequency.
inline Slots tapered_slots(std::span<const double> values, std::span<const double> times,
                           double width) {
  constexpr double faded_share = 0.1;
  const auto [origin, span] = Extent::of(times);
  require(width > 0 && span / width < 1e9, "the slots are too narrow for their times");
  std::vector<double> rest(values.begin(), values.end());
  remove_line(rest, times);
  // The span's rounding may hide a last slot.
  std::vector<double> sums(nearest_place(span / width) + 2);
  std::vector<double> counts(sums.size());
  std::size_t size = 0;
  for (std::size_t t = 0; t < times.size(); ++t) {
    const std::size_t slot = nearest_place((times[t] - origin) / width);
    sums[slot] += rest[t];
    counts[slot] += 1;
    size = std::max(size, slot + 1);
  }
  sums.resize(size);
  const double faded = faded_share * static_cast<double>(size);
  for (std::size_t i = 0; static_cast<double>(i) + 0.5 < faded; ++i) {
    const double way = (static_cast<double>(i) + 0.5) / faded;
    const double taper = square(std::sin(std::numbers::pi / 2 * way));
    for (const std::size_t slot : {i, size - 1 - i}) {
      sums[slot] *= taper;
      counts[slot] *= square(taper);
    }
  }
  return {std::move(sums), sum(counts)};
}

/// The level of the noise in a periodogram, from the frequencies around each.
class PowerFloor {
 public:
  struct Level {
    double power;
    double count;  ///< Of the values that stand behind it.
  };

  /// Every `stride`th power is independent. Those at `spent`, counted in strides, were fitted away.
  PowerFloor(std::span<const double> power, std::size_t stride, std::span<const double> spent) {
    require(!power.empty() && stride > 0, "a periodogram needs a frequency");
    above_.assign((power.size() - 1) / stride + 2, {0, 1});
    for (const double cycles : spent) above_[place(cycles)].count = 0;
    above_.back().count = 0;
    // From the top down, as a drift's power at the bottom would round the rest away.
    for (std::size_t i = above_.size() - 1; i-- > 0;) {
      above_[i] = {above_[i + 1].power + power[i * stride], above_[i + 1].count + above_[i].count};
    }
  }

  /// The mean around a frequency, in strides. If `beyond` is not 0, the frequency itself and that
  /// many on each side are left out.
  [[nodiscard]] Level around(double cycles, std::ptrdiff_t beyond) const {
    // On each side. More would blur the slope of a spectrum, and fewer leave its level in doubt.
    constexpr std::ptrdiff_t neighbours = 24;
    const auto centre = static_cast<std::ptrdiff_t>(place(std::max(cycles, 1.0)));
    const Level all = within(centre, std::min(std::max(centre / 2, beyond + 3), neighbours));
    const Level inner = beyond > 0 ? within(centre, beyond) : Level{0, 0};
    const double count = std::max(all.count - inner.count, 0.5);
    return {std::max((all.power - inner.power) / count, 1e-300), count};
  }

 private:
  [[nodiscard]] std::size_t place(double cycles) const {
    require(cycles >= 0, "a frequency cannot be negative");
    return nearest_place(std::min(cycles, static_cast<double>(above_.size() - 2)));
  }

  /// The total.
  [[nodiscard]] Level within(std::ptrdiff_t centre, std::ptrdiff_t distance) const {
    const Level& low = above_[std::max<std::ptrdiff_t>(centre - distance, 1)];
    const Level& high = above_[std::min(centre + distance + 1, std::ssize(above_) - 1)];
    return {low.power - high.power, low.count - high.count};
  }

  std::vector<Level> above_;  ///< The total from each frequency up.
};

/// The place within `reach` whose first `harmonics` multiples hold the most power beyond the
/// noise's.
inline double best_comb(std::span<const double> ratios, double place, double reach,
                        std::size_t harmonics) {
  constexpr int steps = 16;
  require(!ratios.empty() && reach >= 0 && place >= reach, "a comb must lie within the spectrum");
  const auto last = static_cast<double>(ratios.size() - 1);
  double best = place;
  double most = -infinity;
  for (int step = 0; step <= 2 * steps; ++step) {
    const double at = place + (step * (reach / steps) - reach);
    double power = 0;
    for (std::size_t order = 1; order <= harmonics; ++order) {
      const double ratio = ratios[nearest_place(std::min(at * static_cast<double>(order), last))];
      power += std::max(ratio - 2, 0.0);
    }
    power -= 1e-9 * std::abs(at - place);
    best = power > most ? at : best;
    most = std::max(most, power);
  }
  return best;
}

}  // namespace dphmm::detail
