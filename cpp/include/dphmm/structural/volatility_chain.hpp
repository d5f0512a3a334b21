// The volatility as a hidden Markov chain over its levels, seen through squared errors.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "../numerics/math.hpp"
#include "../random.hpp"
#include "error_density.hpp"

namespace dphmm::detail::structural {

class VolatilityChain {
 public:
  using Levels = ErrorDensity::Levels;
  static constexpr std::uint16_t silent = 0xffff;

  /// Each point's squared error as a place in the density, or `silent` if it has none.
  std::vector<std::uint16_t> places;
  std::vector<float> hazards;  ///< The chance of a jump at each point.

  /// Of an error outside a burst.
  void set_density(const ErrorDensity& density) { density_ = density; }

  /// Keeps the chances at each point, given the errors so far. Returns their log likelihood.
  double filter(Habit habit) {
    habit_ = habit;
    forward_.calm.resize(places.size());
    forward_.burst.resize(habit.bursts > 0 ? places.size() : 0);
    double total = 0;
    fused([&] { total = habit.bursts > 0 ? filter_with<true>() : filter_with<false>(); });
    return total;
  }

  /// Sets the levels to a draw under the habit last filtered. Returns its jumps, the last first.
  std::vector<Index> draw(std::vector<Point>& points, Rng& rng) const {
    const double moving = wander_rate(habit_.wander, places.size());
    const auto last = static_cast<Index>(places.size()) - 1;
    std::vector<Index> jumps;
    Place place = draw_place(last, rng);
    for (Index t = last; t > 0; --t) {
      points[t].volatility = draw_level(t, place, rng);
      const auto before = draw_before(t, place, moving, rng);
      place = before ? *before : draw_place(t - 1, rng);
      if (!before) jumps.push_back(t);
    }
    points[0].volatility = draw_level(0, place, rng);
    return jumps;
  }

  /// Of the errors at these points' levels, if they are normal.
  [[nodiscard]] double log_likelihood(const std::vector<Point>& points) const {
    LogProduct total;
    for (std::size_t t = 0; t < places.size(); ++t) {
      if (places[t] != silent) total.times(ErrorDensity::normal(places[t], points[t].volatility));
    }
    return total.log();
  }

 private:
  /// The chances of each level at one point. Those in a burst are kept only if there can be one.
  struct Chances {
    std::vector<Levels> calm;
    std::vector<Levels> burst;
  };

  static const ErrorDensity& in_burst() {
    static const ErrorDensity density = [] {
      ErrorDensity mixture;
      for (const std::size_t height : burst_heights) {
        mixture.add(1.0 / burst_heights.size(), volatility_at((volatility_levels / 2) + height));
      }
      return mixture;
    }();
    return density;
  }

  /// One step of the wander, which is reflected at the highest and the lowest level.
  DPHMM_INLINE static void diffuse(Levels& chances, float moving) {
    std::array<float, volatility_levels + 2> padded;
    padded.front() = chances.front();
    padded.back() = chances.back();
    for (std::size_t i = 0; i < volatility_levels; ++i) padded[i + 1] = chances[i];
    for (std::size_t i = 0; i < volatility_levels; ++i) {
      chances[i] = ((1 - (2 * moving)) * chances[i]) + (moving * (padded[i] + padded[i + 2]));
    }
  }

  /// The level stands still during a burst, and a jump ends the burst.
  template <bool Bursts>
  DPHMM_INLINE double filter_with() {
    // Keeps every level within reach, and every product of floats normal.
    constexpr float least = 1e-18F;
    const auto moving = static_cast<float>(wander_rate(habit_.wander, places.size()));
    const auto begins = static_cast<float>(burst_chances[habit_.bursts]);
    const auto ends = static_cast<float>(burst_ends);
    Levels calm;
    calm.fill(1.0F / volatility_levels);
    Levels burst{};
    const ErrorDensity& loud = in_burst();
    LogProduct total;
    for (std::size_t t = 0; t < places.size(); ++t) {
      const float staying = 1 - hazards[t];
      const float landing = (hazards[t] / volatility_levels) + least;
      const Levels before = calm;
      if (moving > 0) diffuse(calm, moving);
      DPHMM_ROLLED
      for (std::size_t i = 0; i < volatility_levels; ++i) {
        if constexpr (Bursts) {
          calm[i] = ((1 - begins) * calm[i]) + (ends * burst[i]);
          burst[i] = (staying * ((begins * before[i]) + ((1 - ends) * burst[i]))) + least;
        }
        calm[i] = (staying * calm[i]) + landing;
      }
      if (places[t] != silent) {
        const float* const if_calm = density_.at(places[t]);
        const float* const if_burst = loud.at(places[t]);
        Levels both;
        DPHMM_ROLLED
        for (std::size_t i = 0; i < volatility_levels; ++i) {
          both[i] = calm[i] *= if_calm[i];
          if constexpr (Bursts) both[i] += burst[i] *= if_burst[i];
        }
        const float mass = total_of(both);
        const float factor = 1 / mass;
        DPHMM_ROLLED
        for (std::size_t i = 0; i < volatility_levels; ++i) {
          calm[i] *= factor;
          if constexpr (Bursts) burst[i] *= factor;
        }
        total.times(mass);
      }
      forward_.calm[t] = calm;
      if constexpr (Bursts) forward_.burst[t] = burst;
    }
    return total.log();
  }

  DPHMM_INLINE static float total_of(const Levels& values) {
    constexpr std::size_t lanes = volatility_levels / 4;
    std::array<float, lanes> sums;
    for (std::size_t i = 0; i < lanes; ++i) {
      sums[i] =
          (values[i] + values[i + lanes]) + (values[i + (2 * lanes)] + values[i + (3 * lanes)]);
    }
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) +
           ((sums[2] + sums[6]) + (sums[3] + sums[7]));
  }

  /// The hidden chain's state.
  struct Place {
    std::size_t level = 0;
    bool in_burst = false;
  };

  /// From the filter's chances at t alone.
  [[nodiscard]] Place draw_place(Index t, Rng& rng) const {
    std::array<double, 2 * volatility_levels> chances{};
    std::ranges::copy(forward_.calm[t], chances.begin());
    if (!forward_.burst.empty()) {
      std::ranges::copy(forward_.burst[t], chances.begin() + volatility_levels);
    }
    const std::size_t drawn = pick(chances, rng.uniform() * sum(chances));
    return {drawn % volatility_levels, drawn >= volatility_levels && !forward_.burst.empty()};
  }

  /// The place before `next`, which is that at t. None stands for a jump from anywhere.
  [[nodiscard]] std::optional<Place> draw_before(Index t, Place next, double moving,
                                                 Rng& rng) const {
    const double begins = burst_chances[habit_.bursts];
    const Levels& calm = forward_.calm[t - 1];
    const double burst = forward_.burst.empty() ? 0 : forward_.burst[t - 1][next.level];
    if (next.in_burst) {
      const double going_on = (1 - burst_ends) * burst;
      return Place{next.level, rng.uniform() * (going_on + (begins * calm[next.level])) < going_on};
    }
    const std::array from{next.level, std::max<std::size_t>(next.level, 1) - 1,
                          std::min(next.level + 1, volatility_levels - 1)};
    const double staying = 1 - hazards[t];
    const double quietly = staying * (1 - begins);
    const std::array chances{quietly * (1 - (2 * moving)) * calm[from[0]],
                             quietly * moving * calm[from[1]], quietly * moving * calm[from[2]],
                             staying * burst_ends * burst,
                             static_cast<double>(hazards[t]) / volatility_levels};
    const std::size_t way = pick(chances, rng.uniform() * sum(chances));
    if (way < from.size()) return Place{from[way], false};
    if (way == from.size()) return Place{next.level, true};
    return hazards[t] > 0 ? std::nullopt : std::optional(next);
  }

  /// The level of one point, with the height that a burst adds to it.
  [[nodiscard]] std::uint8_t draw_level(Index t, Place place, Rng& rng) const {
    if (!place.in_burst) return static_cast<std::uint8_t>(place.level);
    std::array<double, burst_heights.size()> chances{};
    for (std::size_t i = 0; i < chances.size(); ++i) {
      const std::size_t raised = place.level + burst_heights[i];
      chances[i] = places[t] == silent ? 1 : ErrorDensity::normal(places[t], raised);
    }
    const std::size_t height = burst_heights[pick(chances, rng.uniform() * sum(chances))];
    return static_cast<std::uint8_t>(place.level + height);
  }

  ErrorDensity density_;
  Habit habit_;
  Chances forward_;
};

}  // namespace dphmm::detail::structural
