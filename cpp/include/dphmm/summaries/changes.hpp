#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../base/vectorize.hpp"
#include "../result.hpp"
#include "../runtime/runner.hpp"

namespace dphmm::detail {

/// How far the draws put one change from its reported place. Small offsets are tallied.
class Offsets {
 public:
  void add(Index offset) {
    if (offset >= -reach && offset <= reach) {
      ++near_[offset + reach];
    } else {
      far_.push_back(offset);
    }
  }

  /// The interval is the shortest with 95% of the offsets, stretched to the reported place. "Near"
  /// is that interval, widened on each side by its own length and at least 2, so that a sure change
  /// has a probability of about 1.
  Change summarize(Index index, std::size_t draws) {
    std::ranges::sort(far_);
    std::vector<Index> offsets;
    std::vector<std::size_t> before{0};
    for_each([&](Index offset, std::size_t times) {
      offsets.push_back(offset);
      before.push_back(before.back() + times);
    });
    const std::size_t needed = before.back() - before.back() / 20;
    Index lower = 0;
    Index upper = 0;
    std::size_t held = 0;
    for (std::size_t first = 0, end = 0;
         before.back() - before[first] >= std::max<std::size_t>(needed, 1); ++first) {
      while (before[end] < before[first] + needed ||
             (end < offsets.size() && offsets[end] == offsets[end - 1])) {
        ++end;
      }
      const Index width = offsets[end - 1] - offsets[first];
      const std::size_t inside = before[end] - before[first];
      if (held == 0 || width < upper - lower || (width == upper - lower && inside > held)) {
        lower = offsets[first];
        upper = offsets[end - 1];
        held = inside;
      }
    }
    lower = std::min(lower, 0);
    upper = std::max(upper, 0);
    const Index margin = std::max<Index>(upper - lower, 2);
    const auto place = [&](Index offset) {
      return std::ranges::lower_bound(offsets, offset) - offsets.begin();
    };
    const std::size_t nearby = before[place(upper + margin + 1)] - before[place(lower - margin)];
    return {index, static_cast<double>(nearby) / static_cast<double>(draws), index + lower,
            index + upper};
  }

 private:
  static constexpr Index reach = 63;

  template <class Visit>
  void for_each(const Visit& visit) const {
    auto far = far_.begin();
    for (; far != far_.end() && *far < 0; ++far) visit(*far, 1);
    for (Index offset = -reach; offset <= reach; ++offset) {
      if (near_[offset + reach] > 0) visit(offset, near_[offset + reach]);
    }
    for (; far != far_.end(); ++far) visit(*far, 1);
  }

  std::array<std::uint32_t, 2 * reach + 1> near_{};
  std::vector<Index> far_;
};

inline void prefetch_from(std::span<const Index> values, std::size_t first, std::size_t count) {
  constexpr std::size_t per_line = 16;
  const std::size_t last = std::min(first + count + per_line, values.size());
  for (std::size_t i = first - std::min(first, per_line); i < last; i += per_line) {
    prefetch(&values[i]);
  }
}

/// Each reported change owns the positions nearer to it than to another. In each draw, it is
/// matched with the nearest boundary among those, if there is one.
inline std::vector<Change> summarize_changes(std::span<const Index> changepoints, Index n,
                                             std::span<const Trace> chains, Runner& runner) {
  std::vector<Index> borders{0};
  for (std::size_t i = 1; i < changepoints.size(); ++i) {
    borders.push_back((changepoints[i - 1] + changepoints[i]) / 2 + 1);
  }
  borders.push_back(n);
  std::vector<Change> changes(changepoints.size());
  const std::size_t per_task = std::clamp<std::size_t>((changes.size() + 1) / 2, 32, 128);
  runner.for_ranges(changes.size(), per_task, [&](std::size_t first, std::size_t last) {
    std::vector<Offsets> offsets(last - first);
    std::size_t draws = 0;
    auto before = static_cast<std::ptrdiff_t>(first);
    for (const Trace& chain : chains) {
      draws += chain.size();
      for (std::size_t draw = 0; draw < chain.size(); ++draw) {
        const std::span<const Index> boundaries = chain.partition(draw);
        // Draws agree roughly on how many changes come before these.
        auto next = boundaries.begin() + std::min(before, std::ssize(boundaries));
        while (next != boundaries.begin() && next[-1] >= borders[first]) --next;
        while (next != boundaries.end() && *next < borders[first]) ++next;
        before = next - boundaries.begin();
        if (draw + 1 < chain.size()) prefetch_from(chain.partition(draw + 1), before, last - first);
        for (std::size_t i = first; i < last && next != boundaries.end(); ++i) {
          if (*next >= borders[i + 1]) continue;
          Index nearest = *next++ - changepoints[i];
          for (; next != boundaries.end() && *next < borders[i + 1]; ++next) {
            if (std::abs(*next - changepoints[i]) < std::abs(nearest)) {
              nearest = *next - changepoints[i];
            }
          }
          offsets[i - first].add(nearest);
        }
      }
    }
    for (std::size_t i = first; i < last; ++i) {
      changes[i] = offsets[i - first].summarize(changepoints[i], draws);
    }
  });
  return changes;
}

}  // namespace dphmm::detail
