#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <span>
#include <vector>

#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../search/profile.hpp"

namespace dphmm::detail {

/// A fixed stretch [start, end) around a likely change, and a distribution on it that is close to
/// that change's posterior: an alias table (Vose 1991) over bins of 2^shift positions. Thin tails
/// on either side, within [low, high), let a boundary that has strayed come straight back.
struct Window {
  struct Bin {
    std::uint16_t threshold;
    std::uint16_t alias;
    float log_probability;
  };

  Index start = 0;
  Index end = 0;
  Index low = 0;
  Index high = 0;
  std::uint32_t shift = 0;
  float log_tail = 0;
  std::vector<Bin> bins;

  Window() = default;

  /// Covers nearly all of the profile's mass within [from, to), which holds at least one cut.
  Window(const Profile& profile, Index from, Index to) {
    const auto knots = profile.knots();
    std::size_t first = 0;
    std::size_t last = knots.size() - 1;
    const double tail = uncovered_share * profile.mass();
    for (double gone = knots[first].mass; gone < tail; gone += knots[first].mass) ++first;
    for (double gone = knots[last].mass; gone < tail; gone += knots[last].mass) --last;
    start = std::clamp(knots[first].at - 1, from, to - 1);
    end = std::clamp(profile.end_of(last) + 1, start + 1, to);
    low = std::max(from, start - tail_reach);
    high = std::min(to, end + tail_reach);
    while (((end - start - 1) >> shift) >= static_cast<Index>(most_bins)) ++shift;
    bins.resize(((end - start - 1) >> shift) + 1);
    const auto places = static_cast<double>(bins.size() << shift);
    log_tail = static_cast<float>(std::log(places / ((tail_period - 1) * 2 * tail_scales)));
    std::array<double, most_bins> weights;
    std::fill_n(weights.begin(), bins.size(),
                even_share * profile.mass() / static_cast<double>(bins.size()));
    for (std::size_t i = first; i <= last; ++i) {
      const Index stop = std::min(profile.end_of(i), end);
      const double density = knots[i].mass / (profile.end_of(i) - knots[i].at);
      for (Index t = std::max(knots[i].at, start); t < stop;) {
        const Index next = std::min(stop, start + ((bin_of(t) + 1) << shift));
        weights[bin_of(t)] += density * (next - t);
        t = next;
      }
    }
    tabulate({weights.data(), bins.size()});
  }

  [[nodiscard]] bool contains(Index t) const { return t >= start && t < end; }

  /// Up to a constant, for t in [low, high).
  [[nodiscard]] double log_probability(Index t) const {
    if (contains(t)) [[likely]] {
      return bins[bin_of(t)].log_probability;
    }
    const auto distance = static_cast<unsigned>(t < start ? start - t : t - end + 1);
    return log_tail - (static_cast<int>(std::bit_width(distance)) - 1) * std::numbers::ln2;
  }

  /// A place in [low, high), or else `otherwise`.
  [[nodiscard]] Index draw(Rng& rng, Index otherwise) const {
    const std::uint64_t choice = rng.bits();
    const std::uint64_t bits = rng.bits();
    if (choice % tail_period != 0) [[likely]] {
      const Index t = draw_inside(bits);
      return t < end ? t : otherwise;
    }
    // Each power of two of the distance is as likely as the next.
    const std::uint64_t least = std::uint64_t{1} << ((choice >> 32U) % tail_scales);
    const auto distance = static_cast<Index>(least + (bits & (least - 1)));
    const Index t = (bits >> 63U) == 0 ? start - distance : end - 1 + distance;
    return t >= low && t < high ? t : otherwise;
  }

 private:
  /// The mass left out on each side: covering all of it would spread the bins over a whole regime.
  static constexpr double uncovered_share = 2e-4;
  /// Spread evenly over the bins, so that a boundary cannot stick where the profile was too low.
  static constexpr double even_share = 0.04;
  /// Keeps a table under a kilobyte, as a sweep reads one for each change.
  static constexpr std::size_t most_bins = 96;
  /// One draw in this many is from the tails: rarely, as most of those are rejected.
  static constexpr unsigned tail_period = 64;
  /// The tails span this many powers of two. A boundary that strays farther is left to other moves.
  static constexpr unsigned tail_scales = 8;
  static constexpr Index tail_reach = (1 << tail_scales) - 1;

  /// May fall past `end`, in the last bin.
  [[nodiscard]] Index draw_inside(std::uint64_t bits) const {
    const std::uint64_t scaled = (bits >> 24U) * bins.size();
    const auto pick = static_cast<std::uint32_t>(scaled >> 40U);
    const Bin& bin = bins[pick];
    const std::uint32_t mask =
        0U - (static_cast<std::uint16_t>(scaled >> 24U) < bin.threshold ? 1U : 0U);
    const std::uint32_t chosen = (pick & mask) | (bin.alias & ~mask);
    return start + static_cast<Index>((chosen << shift) | (bits & ((1U << shift) - 1)));
  }

  [[nodiscard]] Index bin_of(Index t) const { return (t - start) >> shift; }

  /// The probabilities are read back from the rounded table, so they are the ones draw() has.
  void tabulate(std::span<double> weights) {
    const double scale = static_cast<double>(bins.size()) / sum(weights);
    std::array<std::uint16_t, most_bins> stack;  // light bins from the bottom, heavy from the top
    std::size_t light = 0;
    std::size_t heavy = bins.size();
    for (std::size_t i = 0; i < bins.size(); ++i) {
      const auto self = static_cast<std::uint16_t>(i);
      weights[i] *= scale;
      bins[i] = {0, self, 0};
      stack[weights[i] < 1 ? light++ : --heavy] = self;
    }
    while (light > 0 && heavy < bins.size()) {
      const std::uint16_t small = stack[--light];
      const std::uint16_t large = stack[heavy];
      bins[small] = {static_cast<std::uint16_t>(1 + weights[small] * 65534), large, 0};
      weights[large] -= 1 - weights[small];
      if (weights[large] < 1) {
        ++heavy;
        stack[light++] = large;
      }
    }
    std::ranges::fill(weights, 0.0);
    for (std::size_t i = 0; i < bins.size(); ++i) {
      weights[i] += bins[i].threshold;
      weights[bins[i].alias] += 65536 - bins[i].threshold;
    }
    vectorized([weights] {
      for (double& weight : weights) weight = fast_log(weight / 65536);
    });
    for (std::size_t i = 0; i < bins.size(); ++i) {
      bins[i].log_probability = static_cast<float>(weights[i]);
    }
  }
};

}  // namespace dphmm::detail
