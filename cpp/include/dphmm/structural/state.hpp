// What a chain of the structural model draws. The paths of level, slope and memory are integrated
// out.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <vector>

#include "../options.hpp"
#include "../target/concentrations.hpp"
#include "../target/partition.hpp"
#include "data.hpp"

namespace dphmm::detail::structural {

/// The noise's size counts as one more part that can jump, after those of the largest state.
inline constexpr std::size_t spread = first_coefficient + most_regressors;

/// For each part, 0 if it does not jump at a point, or else which of the sizes its jump has.
class Jump {
 public:
  [[nodiscard]] DPHMM_INLINE std::size_t operator[](std::size_t part) const {
    return (bits_ >> (2 * part)) & 3U;
  }
  [[nodiscard]] Jump with(std::size_t part, std::size_t size) const {
    Jump result;
    result.bits_ = (bits_ & ~(3U << (2 * part))) | static_cast<std::uint32_t>(size << (2 * part));
    return result;
  }
  DPHMM_INLINE explicit operator bool() const { return bits_ != 0; }
  bool operator==(const Jump&) const = default;

 private:
  std::uint32_t bits_ = 0;
};

/// The volatility is one of so many levels, which are that far apart in log variance.
inline constexpr std::size_t volatility_levels = 32;
inline constexpr double volatility_step = 0.5;

constexpr double log_volatility_at(std::size_t place) {
  return volatility_step * (static_cast<double>(place) - (volatility_levels / 2.0));
}

inline double volatility_at(std::size_t place) {
  static const auto table = [] {
    std::array<double, volatility_levels + burst_heights.back()> values{};
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = std::exp(log_volatility_at(i));
    return values;
  }();
  return table[place];
}

/// All that is drawn for one point.
struct Point {
  double scale = 1;  ///< On the noise's variance: the volatility, times the known factor.
  Jump jump;
  std::uint8_t white = 0;  ///< Which of the weights.
  std::uint8_t shock = 0;
  std::uint8_t volatility = volatility_levels / 2;

  bool operator==(const Point&) const = default;
};

struct State {
  State(const Data& data, const Options& options)
      : shape(data.shape_prior.start(false)),
        points(data.y.size()),
        partition(Partition::of({}, data.size())),
        concentrations(Concentrations::resolve(options, data.size())),
        shortest(std::max<Index>(options.min_length, data.parts.tails ? 3 : 1)),
        shortest_outer(std::max<Index>(options.min_length, data.parts.tails ? 2 : 1)) {
    for (Index t = 0; t < data.size(); ++t) points[t].scale = data.factors[t];
    if (data.parts.tails) white_shares = shock_shares = {0.98, 0.01, 0.007, 0.002, 0.001};
    for (std::size_t part = 0; part <= spread; ++part) jump_chances[part] = mean_chance(data, part);
    for (auto& shares : size_shares) shares.fill(1.0 / size_count);
  }

  static double mean_chance(const Data& data, std::size_t part) {
    if (part == spread) return data.parts.spread ? spread_jumps : 0;
    if (!data.can_jump(part)) return 0;
    return part == level ? level_jumps : part == slope ? slope_jumps : coefficient_jumps;
  }

  /// That any part would jump, were nothing to require it.
  [[nodiscard]] double chance_of_any() const {
    double none = 1;
    for (const double chance : jump_chances) none *= 1 - chance;
    return 1 - none;
  }

  /// Of a jump, given that there is a change.
  [[nodiscard]] double probability(Jump jump) const {
    double total = 1 / chance_of_any();
    for (std::size_t part = 0; part <= spread; ++part) {
      const std::size_t size = jump[part];
      total *= size == 0 ? 1 - jump_chances[part] : jump_chances[part];
      if (size > 0 && part != spread) total *= size_shares[part][size - 1];
    }
    return total;
  }

  [[nodiscard]] bool has_tails() const { return white_shares[0] < least_ordinary; }
  [[nodiscard]] bool is_rough() const { return has_tails() || !habit.is_steady(); }

  [[nodiscard]] Index size() const { return partition.edges.back(); }

  /// Where there are tails, one or two wild points are no regime.
  [[nodiscard]] bool is_long_enough(Index start, Index end) const {
    return end - start >= (start == 0 || end == size() ? shortest_outer : shortest);
  }

  /// The regime that holds a point.
  [[nodiscard]] std::size_t regime_at(Index t) const {
    return std::ranges::upper_bound(partition.edges, t) - partition.edges.begin() - 1;
  }

  /// What a new change at t would add to the log prior of the lengths.
  [[nodiscard]] double log_odds_of_cut(Index t, const LengthPrior& lengths) const {
    const std::size_t regime = regime_at(t);
    const Index start = partition.edges[regime];
    const Index end = partition.edges[regime + 1];
    if (!is_long_enough(start, t) || !is_long_enough(t, end)) return -infinity;
    const auto until_end = [&](Index from) {
      return end == size() ? lengths.running(end - from) : lengths.finished(end - from);
    };
    return lengths.finished(t - start) + until_end(t) - until_end(start);
  }

  /// About those odds, for any point in the regime that holds t.
  [[nodiscard]] double hazard_near(Index t) const {
    const double beta = concentrations.beta.value;
    return beta / (concentrations.alpha.value + beta + (partition.length(regime_at(t)) / 2.0));
  }

  /// The jumps that count as changes. A long regime whose volatility lies between two levels goes
  /// to and fro between them, so a jump by one level and in nothing else must also show in the
  /// series.
  [[nodiscard]] std::vector<Index> changes(const Data& data) const {
    std::vector<Index> shown;
    const auto& edges = partition.edges;
    for (std::size_t i = 1; i + 1 < edges.size(); ++i) {
      const double before = data.roughness(edges[i - 1], edges[i]);
      const double after = data.roughness(edges[i], edges[i + 1]);
      const Point& point = points[edges[i]];
      if (point.jump.with(spread, 0) ||
          std::abs(point.volatility - points[edges[i] - 1].volatility) > 1 ||
          std::max(before, after) >= least_spread_ratio * std::min(before, after)) {
        shown.push_back(edges[i]);
      }
    }
    return shown;
  }

  void set_jump(Index t, Jump jump) {
    auto& edges = partition.edges;
    const auto place = std::ranges::lower_bound(edges, t);
    if (jump && !points[t].jump) edges.insert(place, t);
    if (!jump && points[t].jump) edges.erase(place);
    points[t].jump = jump;
  }

  Shape shape;
  double variance = 1;  ///< Every other variance is a multiple of it.
  Shares white_shares{1};
  Shares shock_shares{1};
  Habit habit;
  std::array<double, spread + 1> jump_chances{};
  std::array<std::array<double, size_count>, spread> size_shares{};
  std::vector<Point> points;
  Partition partition;  ///< The points that have a jump.
  Concentrations concentrations;
  Index shortest;
  Index shortest_outer;
};

/// Dirichlet.
template <std::size_t Size>
std::array<double, Size> draw_shares(std::array<double, Size> counts, Rng& rng) {
  for (double& count : counts) count = rng.gamma(count);
  const double total = sum(counts);
  for (double& count : counts) count /= total;
  return counts;
}

}  // namespace dphmm::detail::structural
