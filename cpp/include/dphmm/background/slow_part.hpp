// Taking out what changes too slowly to belong to a cycle.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <span>
#include <utility>
#include <vector>

#include "../base/require.hpp"
#include "../base/vectorize.hpp"
#include "../numerics/math.hpp"

namespace dphmm::detail {

/// The first of some times, in any order, and the steps that they cover.
struct Extent {
  double origin;
  double span;

  static Extent of(std::span<const double> times) {
    require(!times.empty() && std::abs(sum(times)) < infinity, "the times must be finite");
    Extent extent{};
    vectorized([&] {
      // Side by side, as a single least would wait for each comparison.
      std::array<double, 32> lows;
      lows.fill(times[0]);
      auto highs = lows;
      for (std::size_t first = 0; first < times.size(); first += lows.size()) {
        const auto part = times.subspan(first, std::min(lows.size(), times.size() - first));
        for (std::size_t i = 0; i < part.size(); ++i) {
          lows[i] = part[i] < lows[i] ? part[i] : lows[i];
          highs[i] = part[i] > highs[i] ? part[i] : highs[i];
        }
      }
      extent.origin = std::ranges::min(lows);
      extent.span = std::ranges::max(highs) - extent.origin + 1;
    });
    return extent;
  }
};

/// Subtracts the line of least squares.
inline void remove_line(std::span<double> values, std::span<const double> times) {
  require(!times.empty() && times.size() == values.size(), "each value needs a time");
  const double middle = sum(times) / static_cast<double>(times.size());
  const double level = sum(values) / static_cast<double>(times.size());
  double product = 0;
  double squares = 0;
  for (std::size_t t = 0; t < times.size(); ++t) {
    product += (times[t] - middle) * values[t];
    squares += square(times[t] - middle);
  }
  const double slope = product / std::max(squares, 1e-300);
  for (std::size_t t = 0; t < times.size(); ++t) values[t] -= level + slope * (times[t] - middle);
}

/// A broken line through the means of blocks of `length` steps. The last block takes the remainder.
class SlowPart {
 public:
  /// The times must outlive it.
  SlowPart(std::span<const double> times, double length) : times_(times) {
    const Extent extent = Extent::of(times);
    origin_ = extent.origin;
    require(length > 0 && extent.span / length < 1e18, "the blocks are too short for their times");
    const double last = std::max(std::floor(extent.span / length) - 1, 0.0);
    for (std::size_t t = 0; t < times.size(); ++t) {
      const auto block = static_cast<std::int64_t>(std::min((times[t] - origin_) / length, last));
      if (runs_.empty() || runs_.back().block != block) runs_.push_back({block, t, t});
      ++runs_.back().end;
    }
    number_the_filled_blocks();
    middles_ = means(times, origin_);
  }

  void remove_from(std::span<double> values) const {
    require(values.size() == times_.size(), "each value needs a time");
    const std::vector<double> levels = means(values, 0);
    // Before and after each middle. The line runs straight on beyond the first and the last.
    std::vector<double> slopes(levels.size() + 1);
    for (std::size_t i = 1; i < levels.size(); ++i) {
      slopes[i] = (levels[i] - levels[i - 1]) / (middles_[i] - middles_[i - 1]);
    }
    slopes.front() = slopes[1];
    slopes.back() = slopes[levels.size() - 1];
    for (const auto& [block, first, last] : runs_) {
      const double level = levels[block];
      const double middle = middles_[block];
      const double before = slopes[block];
      const double after = slopes[block + 1];
      for (std::size_t t = first; t < last; ++t) {
        const double apart = times_[t] - origin_ - middle;
        values[t] -= level + (apart < 0 ? before : after) * apart;
      }
    }
  }

 private:
  /// Points in a row that are in one block.
  struct Run {
    std::int64_t block;
    std::size_t start;
    std::size_t end;
  };

  /// Gaps may be far longer than the series has points.
  void number_the_filled_blocks() {
    std::vector<Run*> ordered;
    ordered.reserve(runs_.size());
    for (Run& run : runs_) ordered.push_back(&run);
    if (!std::ranges::is_sorted(runs_, {}, &Run::block)) {
      std::ranges::sort(ordered, {}, &Run::block);
    }
    std::int64_t previous = -1;
    for (Run* run : ordered) {
      if (std::exchange(previous, run->block) != run->block) counts_.push_back(0);
      run->block = std::ssize(counts_) - 1;
      counts_.back() += static_cast<double>(run->end - run->start);
    }
  }

  [[nodiscard]] std::vector<double> means(std::span<const double> values, double origin) const {
    std::vector<double> totals(counts_.size());
    for (const auto& [block, first, last] : runs_) {
      double total = 0;
      for (std::size_t t = first; t < last; ++t) total += values[t] - origin;
      totals[block] += total;
    }
    for (std::size_t i = 0; i < totals.size(); ++i) totals[i] /= counts_[i];
    return totals;
  }

  std::span<const double> times_;
  double origin_ = 0;
  std::vector<Run> runs_;
  std::vector<double> counts_;
  std::vector<double> middles_;
};

}  // namespace dphmm::detail
