// Draws the volatility, and the jumps in it, from the sizes of the filter's errors.
//
// The volatility is a hidden Markov chain over its levels, and the weights are summed out. The
// errors are taken as they are, although another volatility would alter the filter's gains a
// little. That makes this the one move that is not exact. Drawing the disturbances first would be,
// but those that the data say little about would echo the old volatility, and it would hardly move.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "../numerics/math.hpp"
#include "../random.hpp"
#include "dynamics.hpp"
#include "error_density.hpp"

namespace dphmm::detail::structural {

class VolatilityMove {
 public:
  using Levels = ErrorDensity::Levels;
  static constexpr std::size_t rate_count = 6;

  /// How the volatility behaves: State::wander and State::bursts.
  struct Habit {
    std::size_t wander;
    std::size_t bursts;
  };

  /// `seen` is the filter's pass over the whole series under this state.
  template <std::size_t Size>
  void read(const Data& data, const State& state, std::span<const Innovation<Size>> seen) {
    read_errors(data, state, seen);
    read_hazards(data, state);
  }

  /// Of the series, with the volatility, its jumps and the weights summed out, at the state's rate.
  double log_likelihood(const State& state) {
    return rest_ + filter({state.wander, state.bursts}, forward_);
  }

  /// Draws the habit, and then the path. Leaves the weights to be redrawn.
  void draw(const Data& data, State& state, Rng& rng) {
    const Habit current{state.wander, state.bursts};
    const double before = filter(current, forward_) + log_prior(current);
    const auto other = [&](std::size_t now, std::size_t count) {
      return (now + 1 + rng.below(static_cast<Index>(count) - 1)) % count;
    };
    const Habit proposed = rng.uniform() < 0.6
                               ? Habit{other(current.wander, rate_count), current.bursts}
                               : Habit{current.wander, other(current.bursts, burst_chances.size())};
    if (data.parts.volatility &&
        rng.chance(filter(proposed, spare_) + log_prior(proposed) - before)) {
      state.wander = proposed.wander;
      state.bursts = proposed.bursts;
      std::swap(forward_, spare_);
    }
    draw_path(data, state, rng);
  }

  static double log_prior(Habit habit) {
    const auto of = [](std::size_t which, std::size_t count, double against) {
      return which == 0 ? 0 : -against - std::log(static_cast<double>(count) - 1);
    };
    return of(habit.wander, rate_count, against_volatility) +
           of(habit.bursts, burst_chances.size(), against_bursts);
  }

 private:
  /// The chances of each level at one point. Those in a burst are kept only if there can be one.
  struct Chances {
    std::vector<Levels> calm;
    std::vector<Levels> burst;
  };

  static constexpr std::uint16_t silent = 0xffff;

  /// The chance of going one level up at a point, and that of going down: from a few times in the
  /// whole series, to every other point.
  [[nodiscard]] double rate(std::size_t wander) const {
    constexpr double most = 0.25;
    const double least = std::min(1.5 / static_cast<double>(places_.size()), most);
    return wander == 0
               ? 0
               : least * std::pow(most / least, static_cast<double>(wander - 1) / (rate_count - 2));
  }

  template <std::size_t Size>
  void read_errors(const Data& data, const State& state, std::span<const Innovation<Size>> seen) {
    places_.assign(data.y.size(), silent);
    rest_ = 0;
    Dynamics<Size> dynamics(data, state);
    const double precision = 1 / state.variance;
    double white_part = 0;
    double shock_part = 0;
    double counted = 1e-9;
    double product = 1;
    // After a jump, and at the start, so many errors say more about the line than about the noise.
    auto unsettled = static_cast<int>(1 + data.covariate_count) +
                     (dynamics.variances().initial_slope > 0 ? 1 : 0);
    for (Index t = 0; t < data.size(); ++t) {
      const Point& point = state.points[t];
      if (point.jump) {
        int parts = 0;
        for (std::size_t part = 0; part < Size; ++part) {
          parts += point.jump[part] > 0 && part != slope ? 1 : 0;
        }
        unsettled = std::max(unsettled, parts);
      }
      if (!data.is_observed(t)) continue;
      dynamics.turn_to(t);
      const double variance = 1 / seen[t].precision;
      const double squared = square(seen[t].error) * precision;
      if (unsettled > 0) {
        --unsettled;
        rest_ -= (log_two_pi + std::log(variance * state.variance) + (squared / variance)) / 2;
        continue;
      }
      const double white = dynamics.white(t);
      const double shock = dynamics.shock(t);
      const double usual = std::max(white + shock, variance - (white * (weights[point.white] - 1)) -
                                                       (shock * (weights[point.shock] - 1)));
      const double inverse = 1 / usual;
      const double at_middle = squared * inverse * volatility_at(point.volatility);
      places_[t] =
          ErrorDensity::place_of(std::log(std::max(static_cast<float>(at_middle), 1e-30F)));
      rest_ -= (ErrorDensity::rounded(places_[t]) - log_volatility_at(point.volatility)) / 2;
      product *= usual * state.variance;
      if (!(product > 1e-100 && product < 1e100)) rest_ -= std::log(std::exchange(product, 1)) / 2;
      // The filter is told whether a wild point lasts, which must be paid for.
      if (const std::size_t weight = std::max(point.white, point.shock); weight > 1 && shock > 0) {
        const double own =
            (point.shock > point.white ? state.shock_shares : state.white_shares)[weight];
        rest_ += std::log(own / (state.shock_shares[weight] + state.white_shares[weight]));
      }
      white_part += white * inverse;
      shock_part += shock * inverse;
      counted += 1;
    }
    rest_ -= std::log(product) / 2;
    density_ = {};
    density_.add(state.white_shares[0] * state.shock_shares[0], 1);
    for (std::size_t i = 1; i < weight_count && data.parts.tails; ++i) {
      const double white = 1 + ((weights[i] - 1) * white_part / counted);
      const double shock = 1 + ((weights[i] - 1) * shock_part / counted);
      density_.add(state.white_shares[i], white);
      density_.add(state.shock_shares[i] * state.white_shares[0], shock);
    }
    in_burst_ = {};
    for (const std::size_t height : burst_heights) {
      in_burst_.add(1.0 / burst_heights.size(), loudness(height));
    }
  }

  static double loudness(std::size_t height) {
    return volatility_at((volatility_levels / 2) + height);
  }

  static bool moves_the_line(Jump jump) { return static_cast<bool>(jump.with(spread, 0)); }

  /// The chance of a jump at each point. Away from other jumps it is a change of its own, and is
  /// proposed as if the prior odds were the same from one of those to the next.
  void read_hazards(const Data& data, const State& state) {
    hazards_.assign(data.y.size(), 0);
    if (!data.parts.spread) return;
    const double beta = state.concentrations.beta.value;
    const double alone = state.probability(Jump().with(spread, 1));
    Index start = 0;
    for (const Index end : std::span(state.partition.edges).subspan(1)) {
      if (end < data.size() && !moves_the_line(state.points[end].jump)) continue;
      const double odds =
          alone * beta / (state.concentrations.alpha.value + beta + ((end - start) / 2.0));
      for (Index t = start + 1; t < end; ++t) {
        const bool free =
            data.steps[t] > 0 && state.is_long_enough(start, t) && state.is_long_enough(t, end);
        hazards_[t] = free ? static_cast<float>(odds / (1 + odds)) : 0;
      }
      if (end < data.size()) hazards_[end] = static_cast<float>(state.jump_chances[spread]);
      start = end;
    }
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

  /// Keeps the chances at each point, given the errors so far. Returns their log likelihood.
  double filter(Habit habit, Chances& kept) const {
    kept.calm.resize(places_.size());
    kept.burst.resize(habit.bursts > 0 ? places_.size() : 0);
    double total = 0;
    fused([&] {
      total = habit.bursts > 0 ? filter_with<true>(habit, kept) : filter_with<false>(habit, kept);
    });
    return total;
  }

  /// The level stands still during a burst, and a jump ends the burst.
  template <bool Bursts>
  DPHMM_INLINE double filter_with(Habit habit, Chances& kept) const {
    // Keeps every level within reach, and every product of floats normal.
    constexpr float least = 1e-18F;
    const auto moving = static_cast<float>(rate(habit.wander));
    const auto begins = static_cast<float>(burst_chances[habit.bursts]);
    const auto ends = static_cast<float>(burst_ends);
    Levels calm;
    calm.fill(1.0F / volatility_levels);
    Levels burst{};
    double total = 0;
    double product = 1;
    for (std::size_t t = 0; t < places_.size(); ++t) {
      const float staying = 1 - hazards_[t];
      const float landing = (hazards_[t] / volatility_levels) + least;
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
      if (places_[t] != silent) {
        const float* const if_calm = density_.at(places_[t]);
        const float* const if_burst = in_burst_.at(places_[t]);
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
        product *= mass;
        if (product < 1e-200) total += std::log(std::exchange(product, 1));
      }
      kept.calm[t] = calm;
      if constexpr (Bursts) kept.burst[t] = burst;
    }
    return total + std::log(product);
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
  [[nodiscard]] std::optional<Place> draw_before(Index t, Place next, double moving, double begins,
                                                 Rng& rng) const {
    const Levels& calm = forward_.calm[t - 1];
    const double burst = forward_.burst.empty() ? 0 : forward_.burst[t - 1][next.level];
    if (next.in_burst) {
      const double going_on = (1 - burst_ends) * burst;
      return Place{next.level, rng.uniform() * (going_on + (begins * calm[next.level])) < going_on};
    }
    const std::array from{next.level, std::max<std::size_t>(next.level, 1) - 1,
                          std::min(next.level + 1, volatility_levels - 1)};
    const double staying = 1 - hazards_[t];
    const double quietly = staying * (1 - begins);
    const std::array chances{quietly * (1 - (2 * moving)) * calm[from[0]],
                             quietly * moving * calm[from[1]], quietly * moving * calm[from[2]],
                             staying * burst_ends * burst,
                             static_cast<double>(hazards_[t]) / volatility_levels};
    const std::size_t way = pick(chances, rng.uniform() * sum(chances));
    if (way < from.size()) return Place{from[way], false};
    if (way == from.size()) return Place{next.level, true};
    return hazards_[t] > 0 ? std::nullopt : std::optional(next);
  }

  /// The level of one point, with the height that a burst adds to it.
  [[nodiscard]] std::uint8_t draw_level(Index t, Place place, Rng& rng) const {
    if (!place.in_burst) return static_cast<std::uint8_t>(place.level);
    std::array<double, burst_heights.size()> chances{};
    for (std::size_t i = 0; i < chances.size() && places_[t] != silent; ++i) {
      const double x =
          ErrorDensity::rounded(places_[t]) - log_volatility_at(place.level + burst_heights[i]);
      chances[i] = (x - std::exp(x)) / 2;
    }
    normalize(chances);
    return static_cast<std::uint8_t>(place.level + burst_heights[pick(chances, rng.uniform())]);
  }

  /// The log prior of a partition, over the odds at which its jumps of spread alone are proposed.
  [[nodiscard]] double log_excess(const State& state, const Partition& partition) const {
    double total = state.concentrations.lengths().total(partition);
    const double alone = state.probability(Jump().with(spread, 1));
    for (std::size_t i = 1; i < partition.edges.size(); ++i) {
      const Index t = partition.edges[i];
      if (partition.changes() > 0 && !state.is_long_enough(partition.edges[i - 1], t)) {
        return -infinity;
      }
      if (t == state.size() || moves_the_line(state.points[t].jump)) continue;
      total += std::log(alone * (1 - hazards_[t]) / hazards_[t]);
    }
    return total;
  }

  void draw_path(const Data& data, State& state, Rng& rng) {
    const double moving = rate(state.wander);
    std::vector<std::uint8_t> path(places_.size());
    std::vector<Index> jumps;
    Partition partition{{data.size()}};
    Place place = draw_place(data.size() - 1, rng);
    for (Index t = data.size() - 1; t > 0; --t) {
      path[t] = draw_level(t, place, rng);
      const auto before = draw_before(t, place, moving, burst_chances[state.bursts], rng);
      place = before ? *before : draw_place(t - 1, rng);
      if (!before) jumps.push_back(t);
      if (!before || moves_the_line(state.points[t].jump)) partition.edges.push_back(t);
    }
    path[0] = draw_level(0, place, rng);
    partition.edges.push_back(0);
    std::ranges::reverse(partition.edges);
    if (!rng.chance(log_excess(state, partition) - log_excess(state, state.partition))) return;
    for (Index t = 0; t < data.size(); ++t) {
      Point& point = state.points[t];
      point.volatility = path[t];
      point.scale = data.factors[t] * volatility_at(path[t]);
      point.jump = point.jump.with(spread, 0);
    }
    for (const Index t : jumps) state.points[t].jump = state.points[t].jump.with(spread, 1);
    state.partition = std::move(partition);
  }

  ErrorDensity density_;
  ErrorDensity in_burst_;
  std::vector<std::uint16_t> places_;
  std::vector<float> hazards_;
  Chances forward_;
  Chances spare_;
  /// What turns the density of the log squares into that of the series.
  double rest_ = 0;
};

}  // namespace dphmm::detail::structural
