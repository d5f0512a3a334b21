// Draws the volatility, and the jumps in it, from the sizes of the filter's errors.
//
// The proposal takes the errors as they are, although another volatility alters the filter's gains
// a little, and a Metropolis-Hastings step corrects for that. Drawing the disturbances first would
// need none, but those that the data say little about would echo the old volatility.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "../numerics/math.hpp"
#include "../random.hpp"
#include "dynamics.hpp"
#include "volatility_chain.hpp"

namespace dphmm::detail::structural {

/// In each call, `seen` is the filter's pass over the whole series under the state.
class VolatilityMove {
 public:
  /// Given the weights. It leaves `seen` out of date.
  template <std::size_t Size>
  void draw(const Data& data, State& state, std::span<Innovation<Size>> seen, Rng& rng) {
    constexpr double chance_of_another_habit = 0.25;
    read_hazards(data, state);
    read_errors<Size>(data, state, seen, false);
    State proposed = state;
    if (rng.uniform() < chance_of_another_habit) proposed.habit = another(data, state.habit, rng);
    double log_ratio = weigh(data, proposed);
    log_ratio += draw_path(data, proposed, rng);
    if (proposed.habit == state.habit && proposed.points == state.points) return;
    log_ratio -= chain_.log_likelihood(proposed.points) + log_likelihood<Size>(data, state, seen);

    const Dynamics<Size> dynamics(data, proposed);
    Filter<Size> filter = dynamics.start();
    dynamics.filter(filter, 0, data.size(), seen);
    read_errors<Size>(data, proposed, seen, false);
    log_ratio += chain_.log_likelihood(state.points) + log_likelihood<Size>(data, proposed, seen);
    if (rng.chance(log_ratio - weigh(data, state))) state = std::move(proposed);
  }

  /// For the search and the warm-up: with the weights summed out, so that tails and volatility can
  /// take over from each other, and with no correction. The weights must then be redrawn.
  template <std::size_t Size>
  void search(const Data& data, State& state, std::span<const Innovation<Size>> seen, Rng& rng) {
    read_hazards(data, state);
    read_errors<Size>(data, state, seen, true);
    State proposed = state;
    proposed.habit = another(data, state.habit, rng);
    const double other = weigh(data, proposed);
    // The chain keeps what it filtered last, and most proposals are refused.
    if (rng.chance(other - weigh(data, state))) {
      chain_.filter(proposed.habit);
    } else {
      proposed.habit = state.habit;
    }
    if (draw_path(data, proposed, rng) > -infinity) state = std::move(proposed);
  }

  /// About the log density of the series, times the odds of the parts, with the volatility, its
  /// jumps and the weights summed out.
  template <std::size_t Size>
  double log_evidence(const Data& data, const State& state,
                      std::span<const Innovation<Size>> seen) {
    read_hazards(data, state);
    read_errors<Size>(data, state, seen, true);
    return rest_ + weigh(data, state);
  }

 private:
  static Habit another(const Data& data, Habit habit, Rng& rng) {
    const auto alter = [&](std::size_t& which, std::size_t count) {
      which = (which + 1 + rng.below(static_cast<Index>(count) - 1)) % count;
    };
    if (!data.parts.volatility) return habit;
    if (rng.uniform() < 0.6) {
      alter(habit.wander, wander_count);
    } else {
      alter(habit.bursts, burst_chances.size());
    }
    return habit;
  }

  /// The log likelihood of the errors under a state's habit, with its prior.
  double weigh(const Data& data, const State& state) {
    return chain_.filter(state.habit) + state.habit.log_odds() +
           data.shape_prior.log_odds(state.shape, state.is_rough());
  }

  /// Up to a constant.
  template <std::size_t Size>
  static double log_likelihood(const Data& data, const State& state,
                               std::span<const Innovation<Size>> seen) {
    LogProduct precisions;
    double squares = 0;
    for (Index t = 0; t < data.size(); ++t) {
      if (!data.is_observed(t)) continue;
      precisions.times(seen[t].precision);
      squares += square(seen[t].error) * seen[t].precision;
    }
    return (precisions.log() - (squares / state.variance)) / 2;
  }

  /// With the weights `summed` out, or as they are.
  template <std::size_t Size>
  void read_errors(const Data& data, const State& state, std::span<const Innovation<Size>> seen,
                   bool summed) {
    auto& places = chain_.places;
    places.assign(data.y.size(), VolatilityChain::silent);
    rest_ = 0;
    Dynamics<Size> dynamics(data, state);
    const double precision = 1 / state.variance;
    double white_part = 0;
    double shock_part = 0;
    double counted = 1e-9;
    LogProduct variances;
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
      const double extra =
          (white * (weights[point.white] - 1)) + (shock * (weights[point.shock] - 1));
      const double usual = summed ? std::max(white + shock, variance - extra) : variance;
      const double inverse = 1 / usual;
      const double at_middle = squared * inverse * volatility_at(point.volatility);
      places[t] = ErrorDensity::place_of(std::log(std::max(static_cast<float>(at_middle), 1e-30F)));
      if (!summed) continue;
      rest_ -= (ErrorDensity::rounded(places[t]) - log_volatility_at(point.volatility)) / 2;
      variances.times(usual * state.variance);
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
    rest_ -= variances.log() / 2;
    ErrorDensity density;
    density.add(summed ? state.white_shares[0] * state.shock_shares[0] : 1, 1);
    for (std::size_t i = 1; i < weight_count && data.parts.tails && summed; ++i) {
      const double white = 1 + ((weights[i] - 1) * white_part / counted);
      const double shock = 1 + ((weights[i] - 1) * shock_part / counted);
      density.add(state.white_shares[i], white);
      density.add(state.shock_shares[i] * state.white_shares[0], shock);
    }
    chain_.set_density(density);
  }

  static bool moves_the_line(Jump jump) { return static_cast<bool>(jump.with(spread, 0)); }

  /// The chance of a jump at each point. Away from other jumps it is a change of its own, and is
  /// proposed as if the prior odds were the same from one of those to the next.
  void read_hazards(const Data& data, const State& state) {
    auto& hazards = chain_.hazards;
    hazards.assign(data.y.size(), 0);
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
        hazards[t] = free ? static_cast<float>(odds / (1 + odds)) : 0;
      }
      if (end < data.size()) hazards[end] = static_cast<float>(state.jump_chances[spread]);
      start = end;
    }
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
      total += std::log(alone * (1 - chain_.hazards[t]) / chain_.hazards[t]);
    }
    return total;
  }

  /// Returns the log of the partitions' prior ratio, over that at which they are proposed.
  double draw_path(const Data& data, State& state, Rng& rng) const {
    const double before = log_excess(state, state.partition);
    const std::vector<Index> jumps = chain_.draw(state.points, rng);
    for (const Index t : state.partition.changepoints()) {
      state.points[t].jump = state.points[t].jump.with(spread, 0);
    }
    for (const Index t : jumps) state.points[t].jump = state.points[t].jump.with(spread, 1);
    auto& edges = state.partition.edges = {0};
    for (Index t = 0; t < data.size(); ++t) {
      Point& point = state.points[t];
      point.scale = data.factors[t] * volatility_at(point.volatility);
      if (point.jump) edges.push_back(t);
    }
    edges.push_back(data.size());
    return log_excess(state, state.partition) - before;
  }

  VolatilityChain chain_;
  /// What turns the density of the log squares into that of the series.
  double rest_ = 0;
};

}  // namespace dphmm::detail::structural
