// Points that stand apart from what comes before and after them: the suspects for outliers.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "../numerics/math.hpp"
#include "../numerics/noise.hpp"
#include "../runtime/runner.hpp"

namespace dphmm::detail {

struct Spike {
  Index at;
  double distance;  ///< From its surroundings, signed, in units of `scale`.
  double scale;
  Index plateau = 0;  ///< The length of its run, if that is three or more points that agree.
};

class SpikeFinder {
 public:
  /// A run of suspects needs one point beyond `seed` scales, if that is more than the least.
  explicit SpikeFinder(std::span<const double> y, double seed = 0)
      : y_(y),
        seed_(std::max(seed, least)),
        n_(checked_length(y.size())),
        side_(std::clamp<Index>(n_ / sides_per_series, narrowest_side, widest_side)) {
    // Enough steps to give the noise to a few percent, at a cost that is fixed.
    constexpr Index sampled = 4096;
    // In median steps: about 4 SDs of normal ones, so it trims spikes and changes but little noise.
    constexpr double trim = 6;
    // Noise below this share of the drift is the rounding of a noiseless line.
    constexpr double rounding = 1e-9;
    // A drift below this share of the noise is mostly the error of its own estimate.
    constexpr double least_drift = 0.5;
    const auto value = [y](Index t) { return y[t]; };
    std::vector<double> steps = sampled_differences(n_, value, sampled);
    const double drift = steps.empty() ? 0 : median(steps);
    for (double& step : steps) step -= drift;
    noise_ = trimmed_sd(steps, trim);
    if (noise_ <= rounding * std::abs(drift)) noise_ = noise_sd(n_, value);
    if (std::abs(drift) > least_drift * noise_) drift_ = drift;
  }

  /// The points beyond `least` scales, in order.
  std::vector<Spike> find(Runner& runner) const {
    // Points to one task: most cost one comparison, so it takes many to repay a thread.
    constexpr std::size_t chunk = 1U << 16U;
    const auto scan_range = [&](std::size_t first, std::size_t last, std::vector<Spike>& out) {
      scan(static_cast<Index>(first), static_cast<Index>(last), out);
    };
    std::vector<Spike> spikes;
    for (const Spike& spike : runner.collect<Spike>(y_.size(), chunk, scan_range)) {
      if (spikes.empty() || spike.at > spikes.back().at) spikes.push_back(spike);
    }
    return spikes;
  }

 private:
  /// A side is a small part of the series, so that it mostly lies within one regime.
  static constexpr Index sides_per_series = 100;
  /// With fewer points, a side's median and spread are too noisy to judge by.
  static constexpr Index narrowest_side = 12;
  /// More points would cost time, and steady the medians little.
  static constexpr Index widest_side = 40;
  /// In scales: about 1 normal point in 200 lies beyond, which leaves the caller few to weigh.
  static constexpr double least = 2.8;

  /// Measures only points that are far from their block's average and from a neighbour.
  void scan(Index first, Index last, std::vector<Spike>& found) const {
    // Long enough for a steady average, and short enough that few blocks hold a change.
    constexpr Index block = 32;
    // In SDs of the noise: allows for the error of that average, which is 1 / sqrt(block).
    constexpr double slack = 0.2;
    Index done = first;
    for (Index start = first; start < last; start += block) {
      const Index end = std::min(start + block, last);
      const double average = sum(y_.subspan(start, end - start)) / (end - start);
      const bool informative = drift_ == 0 && end - start == block;
      for (Index t = std::max(start, done); t < end; ++t) {
        if (informative && std::abs(y_[t] - average) <= (seed_ - slack) * noise_) continue;
        if (t < done || std::isnan(y_[t]) || (smooth_at(t) && smooth_at(t + 1))) continue;
        const Spike spike = measure(t);
        if (std::abs(spike.distance) > seed_) done = add_run(spike, done, found);
      }
    }
  }

  [[nodiscard]] bool smooth_at(Index t) const {
    // In SDs of the noise: most ordinary steps are smaller, and most steps to a spike larger.
    constexpr double ordinary_step = 2;
    return t == 0 || t == n_ || std::abs(y_[t] - y_[t - 1] - drift_) < ordinary_step * noise_;
  }

  /// Extends a spike to its run of points on the same side, and returns where that ends.
  Index add_run(const Spike& seed, Index from, std::vector<Spike>& found) const {
    // In scales: two points of one level differ by more about once in 200 times.
    constexpr double widest_gap = 4;
    // A point like the seed must also be this many scales clear of the surroundings.
    constexpr double clearance = 3;
    // Beside a spike, a point this many scales out on the same side is unlikely to be noise.
    constexpr double joining_distance = 2;
    // Two wild points may agree by chance; this many suggest a regime.
    constexpr double shortest_plateau = 3;
    // Noise scatters a level by about 1 a point. These two leave room for a chi-squared's tail.
    constexpr double scatter_per_point = 1.5;
    constexpr double spare_scatter = 8;
    std::vector<Spike> run{seed};
    for (const Index direction : {-1, 1}) {
      std::ranges::reverse(run);
      for (Index t = seed.at + direction; t >= from && t < n_; t += direction) {
        const Spike next = measure(t);
        // The medians can side with the points of a regime that is shorter than their windows.
        const double gap = std::abs(y_[t] - y_[seed.at] - drift_ * (t - seed.at)) / seed.scale;
        const bool alike = gap < std::min(widest_gap, std::abs(seed.distance) - clearance) &&
                           std::abs(t - seed.at) < side_;
        if (!alike && !(next.distance * std::copysign(1.0, seed.distance) > joining_distance)) {
          break;
        }
        run.push_back(next);
      }
    }
    double scatter = 0;
    double average = 0;
    const auto size = static_cast<double>(run.size());
    const auto height = [&](const Spike& spike) {
      return (y_[spike.at] - y_[seed.at] - drift_ * (spike.at - seed.at)) / seed.scale;
    };
    for (const Spike& spike : run) average += height(spike) / size;
    for (const Spike& spike : run) scatter += square(height(spike) - average);
    const bool level =
        size >= shortest_plateau && scatter < spare_scatter + scatter_per_point * size;
    for (Spike& spike : run) {
      if (level) spike.plateau = static_cast<Index>(run.size());
      if (std::abs(spike.distance) > least) found.push_back(spike);
    }
    return run.back().at + 1;
  }

  /// The least distance from the medians before, after and around the point, so that neither edge
  /// of a step stands out. The scale is the noise, or the local spread where that is clearly more.
  [[nodiscard]] Spike measure(Index t) const {
    // In sides: looks past missing values, but not so far that the level says nothing of t.
    constexpr Index reach = 4;
    // The fewest points whose median withstands a wild one.
    constexpr std::size_t fewest_for_level = 3;
    // A spread takes more points than a level, and one side's is used by itself.
    constexpr std::size_t fewest_for_spread = 8;
    // With fewer neighbours in all, there is no telling a spike from its surroundings.
    constexpr std::size_t fewest_neighbours = 6;
    // Below the normal's 1.48, so that the local spread displaces the noise only if clearly more.
    constexpr double sd_per_deviation = 1.3;
    // Keeps the square of a distance finite.
    constexpr double farthest = 1e150;
    if (std::isnan(y_[t])) return {t, 0, noise_};
    std::array<double, 2 * widest_side + 1> values;
    std::array<double, 2 * widest_side> spread;
    std::size_t count = 0;
    double nearest = infinity;
    double rougher = 0;
    const auto compare = [&](double level) {
      if (std::abs(y_[t] - level) < std::abs(nearest)) nearest = y_[t] - level;
    };
    for (const Index direction : {-1, 1}) {
      const std::size_t first = count;
      for (Index s = t + direction; s >= 0 && s < n_ && std::abs(s - t) <= reach * side_;
           s += direction) {
        if (!std::isnan(y_[s])) values[count++] = y_[s] - drift_ * (s - t);
        if (std::cmp_equal(count - first, side_)) break;
      }
      if (count == first) continue;
      const double level = median({&values[first], count - first});
      for (std::size_t i = first; i < count; ++i) spread[i] = std::abs(values[i] - level);
      if (count - first >= fewest_for_level) compare(level);
      if (count - first >= fewest_for_spread) {
        rougher = std::max(rougher, median({&spread[first], count - first}));
      }
    }
    if (count < fewest_neighbours) return {t, 0, noise_};
    const double scale =
        std::max({noise_, sd_per_deviation * median({spread.data(), count}), rougher});
    values[count] = y_[t];
    compare(median({values.data(), count + 1}));
    return {t, std::clamp(nearest / scale, -farthest, farthest), scale};
  }

  std::span<const double> y_;
  double seed_;
  Index n_;
  Index side_;  ///< The points on each side that a point is compared with.
  double noise_ = 0;
  double drift_ = 0;
};

}  // namespace dphmm::detail
