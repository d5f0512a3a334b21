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
  explicit SpikeFinder(std::span<const double> y)
      : y_(y), n_(checked_length(y.size())), side_(std::clamp<Index>(n_ / 100, 12, widest_side)) {
    const auto value = [y](Index t) { return y[t]; };
    std::vector<double> steps = sampled_differences(n_, value, 4096);
    const double drift = steps.empty() ? 0 : median(steps);
    for (double& step : steps) step -= drift;
    noise_ = trimmed_sd(steps, 6);
    // Less than this is the rounding of a noiseless line.
    if (noise_ <= 1e-9 * std::abs(drift)) noise_ = noise_sd(n_, value);
    // A drift that is small beside the noise is mostly the error of its own estimate.
    if (std::abs(drift) > noise_ / 2) drift_ = drift;
  }

  /// The points beyond `least` scales, in order.
  std::vector<Spike> find(Runner& runner) const {
    constexpr std::size_t chunk = 1U << 16U;
    std::vector<std::vector<Spike>> parts(y_.size() / chunk + 1);
    runner.for_ranges(y_.size(), chunk, [&](std::size_t first, std::size_t last) {
      scan(static_cast<Index>(first), static_cast<Index>(last), parts[first / chunk]);
    });
    std::vector<Spike> spikes;
    for (const auto& part : parts) {
      for (const Spike& spike : part) {
        if (spikes.empty() || spike.at > spikes.back().at) spikes.push_back(spike);
      }
    }
    return spikes;
  }

 private:
  static constexpr Index widest_side = 40;
  static constexpr double least = 2.8;

  /// Measures only points that are far from their block's average and from a neighbour.
  void scan(Index first, Index last, std::vector<Spike>& found) const {
    constexpr Index block = 32;
    Index done = first;
    for (Index start = first; start < last; start += block) {
      const Index end = std::min(start + block, last);
      const double average = sum(y_.subspan(start, end - start)) / (end - start);
      const bool informative = drift_ == 0 && end - start == block;
      for (Index t = std::max(start, done); t < end; ++t) {
        if (informative && std::abs(y_[t] - average) <= (least - 0.2) * noise_) continue;
        if (t < done || std::isnan(y_[t]) || (smooth_at(t) && smooth_at(t + 1))) continue;
        const Spike spike = measure(t);
        if (std::abs(spike.distance) > least) done = add_run(spike, done, found);
      }
    }
  }

  [[nodiscard]] bool smooth_at(Index t) const {
    return t == 0 || t == n_ || std::abs(y_[t] - y_[t - 1] - drift_) < 2 * noise_;
  }

  /// Extends a spike to its run of points on the same side, and returns where that ends.
  Index add_run(const Spike& seed, Index from, std::vector<Spike>& found) const {
    std::vector<Spike> run{seed};
    for (const Index direction : {-1, 1}) {
      std::ranges::reverse(run);
      for (Index t = seed.at + direction; t >= from && t < n_; t += direction) {
        const Spike next = measure(t);
        // The medians can side with the points of a regime that is shorter than their windows.
        const double gap = std::abs(y_[t] - y_[seed.at] - drift_ * (t - seed.at)) / seed.scale;
        const bool alike =
            gap < std::min(4.0, std::abs(seed.distance) - 3) && std::abs(t - seed.at) < side_;
        if (!alike && !(next.distance * std::copysign(1.0, seed.distance) > 2)) break;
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
    for (Spike& spike : run) {
      if (size >= 3 && scatter < 8 + 1.5 * size) spike.plateau = static_cast<Index>(run.size());
      if (std::abs(spike.distance) > least) found.push_back(spike);
    }
    return run.back().at + 1;
  }

  /// The least distance from the medians before, after and around the point, so that neither edge
  /// of a step stands out. The scale is the noise, or the local spread where that is clearly more.
  [[nodiscard]] Spike measure(Index t) const {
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
      for (Index s = t + direction; s >= 0 && s < n_ && std::abs(s - t) <= 4 * side_;
           s += direction) {
        if (!std::isnan(y_[s])) values[count++] = y_[s] - drift_ * (s - t);
        if (std::cmp_equal(count - first, side_)) break;
      }
      if (count == first) continue;
      const double level = median({&values[first], count - first});
      for (std::size_t i = first; i < count; ++i) spread[i] = std::abs(values[i] - level);
      if (count - first >= 3) compare(level);
      if (count - first >= 8) rougher = std::max(rougher, median({&spread[first], count - first}));
    }
    if (count < 6) return {t, 0, noise_};
    const double scale = std::max({noise_, 1.3 * median({spread.data(), count}), rougher});
    values[count] = y_[t];
    compare(median({values.data(), count + 1}));
    return {t, std::clamp(nearest / scale, -1e150, 1e150), scale};
  }

  std::span<const double> y_;
  Index n_;
  Index side_;  ///< The points on each side that a point is compared with.
  double noise_ = 0;
  double drift_ = 0;
};

}  // namespace dphmm::detail
