// Simulation-based calibration of whole sweeps of the structural model.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <dphmm/structural/chain.hpp>
#include <utility>
#include <vector>

#include "structural_series.hpp"

namespace dphmm::detail::structural {
namespace {

/// A number is uniform given whether its part is there.
Shape any_shape(const ShapePrior& prior, Rng& rng) {
  const Shape fewest = prior.start(false);
  Shape shape = fewest;
  for (std::size_t i = 0; i < number_count; ++i) {
    const auto number = static_cast<Number>(i);
    if (!prior.allows(number)) continue;
    const bool present = prior.has(fewest, number) || rng.uniform() < 0.5;
    const auto support = prior.support(number);
    do {
      shape[i] = support.low + rng.uniform() * support.width();
    } while (prior.has(shape, number) != present);
  }
  return shape;
}

/// Each set of parts has its odds, by rejection.
void parts_from_prior(const Data& data, State& state, Rng& rng) {
  do {
    state.shape = any_shape(data.shape_prior, rng);
    if (data.parts.tails) state.white_shares = draw_shares(weight_prior, rng);
    if (data.parts.volatility) {
      state.habit.wander = rng.below(wander_count);
      state.habit.bursts = rng.below(burst_chances.size());
    }
  } while (!rng.chance(data.shape_prior.log_odds(state.shape, state.is_rough()) +
                       state.habit.log_odds()));
}

void volatility_from_prior(const Data& data, State& state, Rng& rng) {
  const double moving = wander_rate(state.habit.wander, state.points.size());
  constexpr auto levels = static_cast<Index>(volatility_levels);
  Index calm = rng.below(levels);
  bool in_burst = false;
  for (Index t = 0; t < data.size(); ++t) {
    Point& point = state.points[t];
    if (point.jump[spread] > 0) {
      calm = rng.below(levels);
      in_burst = false;
    } else if (in_burst) {
      in_burst = rng.uniform() >= burst_ends;
    } else if (rng.uniform() < burst_chances[state.habit.bursts]) {
      in_burst = true;
    } else if (const double way = rng.uniform(); way < 2 * moving) {
      calm = std::clamp(calm + (way < moving ? 1 : -1), 0, levels - 1);
    }
    const std::size_t height = in_burst ? burst_heights[rng.below(burst_heights.size())] : 0;
    point.volatility = static_cast<std::uint8_t>(calm + height);
    point.scale = data.factors[t] * volatility_at(point.volatility);
  }
}

Jump jump_from_prior(const State& state, Rng& rng) {
  Jump jump;
  while (!jump) {
    for (std::size_t part = 0; part <= spread; ++part) {
      if (rng.uniform() >= state.jump_chances[part]) continue;
      jump = jump.with(part, part == spread ? 1 : 1 + pick(state.size_shares[part], rng.uniform()));
    }
  }
  return jump;
}

/// A partition that is not allowed is refused with its alpha and beta.
State state_from_prior(const Data& data, Rng& rng) {
  constexpr double alpha_shape = 4;
  constexpr double beta_shape = 2;
  State state(data, {.alpha = Prior::gamma(alpha_shape, 1), .beta = Prior::gamma(beta_shape, 1)});
  parts_from_prior(data, state, rng);
  state.variance = variance_scale / rng.gamma(variance_shape);
  for (std::size_t part = 0; part <= spread; ++part) {
    const double mean = State::mean_chance(data, part);
    if (mean == 0) continue;
    const std::array counts{jump_prior_weight * mean, jump_prior_weight * (1 - mean)};
    state.jump_chances[part] = draw_shares(counts, rng)[0];
    if (part != spread) state.size_shares[part] = draw_shares<size_count>({1, 1, 1}, rng);
  }
  if (data.parts.tails) state.shock_shares = draw_shares(weight_prior, rng);
  for (Point& point : state.points) {
    point.white = static_cast<std::uint8_t>(pick(state.white_shares, rng.uniform()));
    point.shock = static_cast<std::uint8_t>(pick(state.shock_shares, rng.uniform()));
  }
  do {
    const double alpha = rng.gamma(alpha_shape);
    const double beta = rng.gamma(beta_shape);
    state.concentrations = state.concentrations.with(alpha, beta);
    for (Index t = 1, stayed = 0; t < data.size(); ++t) {
      const bool ends = rng.uniform() < beta / (stayed + alpha + beta);
      state.set_jump(t, ends ? jump_from_prior(state, rng) : Jump());
      stayed = ends ? 0 : stayed + 1;
    }
  } while (!check::is_allowed(data, state));
  if (data.parts.volatility || data.parts.spread) volatility_from_prior(data, state, rng);
  return state;
}

using Measures = std::vector<std::pair<const char*, double>>;

Measures measures_of(const Data& data, const State& state, const DenseModel& dense) {
  const auto points = [&](const auto& value) {
    double total = 0;
    for (Index t = 0; t < data.size(); ++t) total += value(state.points[t], t);
    return total;
  };
  const auto jumps = [&](std::size_t part) {
    return points([&](const Point& point, Index) { return point.jump[part]; });
  };
  const auto has = [&](Number number) { return data.shape_prior.has(state.shape, number) ? 1 : 0; };
  return {
      {"changes", state.partition.changes()},
      {"their places", points([](const Point& point, Index t) { return point.jump ? t : 0; })},
      {"level jumps", jumps(level)},
      {"slope jumps", jumps(slope)},
      {"coefficient jumps", jumps(first_coefficient)},
      {"spread jumps", jumps(spread)},
      {"wander", state.habit.wander},
      {"bursts", state.habit.bursts},
      {"is rough", state.is_rough()},
      {"volatility", points([](const Point& x, Index) { return x.volatility; })},
      {"its steps", points([&](const Point& x, Index t) {
         return std::abs(x.volatility - state.points[std::max(t - 1, 0)].volatility);
       })},
      {"level's chance", state.jump_chances[level]},
      {"slope's chance", state.jump_chances[slope]},
      {"least size's share", state.size_shares[level][0]},
      {"log alpha", std::log(state.concentrations.alpha.value)},
      {"log beta", std::log(state.concentrations.beta.value)},
      {"log variance", std::log(state.variance)},
      {"has memory", has(memory_size)},
      {"has drift", has(drift_size)},
      {"has slope", has(curve_size)},
      {"memory size", state.shape[memory_size]},
      {"lifetime", state.shape[lifetime]},
      {"drift size", state.shape[drift_size]},
      {"curve size", state.shape[curve_size]},
      {"gain size", state.shape[gain_size]},
      {"white share", state.white_shares[0]},
      {"shock share", state.shock_shares[0]},
      {"whites",
       points([&](const Point& x, Index t) { return data.is_observed(t) ? x.white : 0; })},
      {"shocks", points([&](const Point& x, Index t) { return data.steps[t] > 0 ? x.shock : 0; })},
      {"log squares", std::log(dense.squares(data.y) / state.variance)},
      {"log likelihood", dense.log_likelihood(data.y, state.variance)},
  };
}

/// Geweke's (2004) test, in many brief runs. Each starts from the prior, and takes turns at
/// simulating a series and sweeping. If the sweeps keep the posterior, no measure drifts from its
/// start on average. The runs are independent, so the error of that average is known.
template <std::size_t Size>
void check_calibration(Regressor regressor, const Parts& parts, int runs) {
  constexpr int sweeps = 12;
  Data data = short_series({0, 1, not_a_number, 0, 1, 0, 1, 0, 1, 0}, regressor, parts);
  Rng rng(1);
  Chain<Size> chain(data, state_from_prior(data, rng), Rng(2));
  chain.sweep(false);  // The first sweep tunes the windows to its state.
  Measures start;
  std::vector<double> totals;
  std::vector<double> squares;
  for (int run = 0; run < runs; ++run) {
    chain.state = state_from_prior(data, rng);
    DenseModel dense(data, chain.state);
    dense.simulate(data.y, chain.state.variance, rng);
    start = measures_of(data, chain.state, dense);
    std::vector<double> drifts(start.size());
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      chain.sweep(false);
      dense = DenseModel(data, chain.state);
      const Measures now = measures_of(data, chain.state, dense);
      for (std::size_t i = 0; i < now.size(); ++i) drifts[i] += now[i].second - start[i].second;
      dense.simulate(data.y, chain.state.variance, rng);
    }
    totals.resize(start.size());
    squares.resize(start.size());
    for (std::size_t i = 0; i < start.size(); ++i) {
      totals[i] += drifts[i];
      squares[i] += square(drifts[i]);
    }
  }
  for (std::size_t i = 0; i < start.size(); ++i) {
    if (squares[i] == 0) continue;
    check_fits(std::abs(totals[i]) / std::sqrt(squares[i]), start[i].first);
  }
}

TEST(calibration, every_part) {
  Parts parts = steady;
  parts.memory = parts.drift = parts.trend = Presence::always;
  check_calibration<4>(Regressor::covariate, parts, 2000);
}

TEST(calibration, which_parts) { check_calibration<4>(Regressor::cycle, steady, 2000); }

TEST(calibration, volatility) { check_calibration<3>(Regressor::none, {}, 3000); }

TEST(calibration, spread_alone) {
  const Parts parts{.memory = Presence::always, .step = false, .turn = false};
  check_calibration<3>(Regressor::none, parts, 3000);
}

TEST(calibration, memory_alone) {
  Parts parts = steady;
  parts.drift = parts.trend = Presence::never;
  parts.tails = false;
  check_calibration<3>(Regressor::none, parts, 6000);
}

}  // namespace
}  // namespace dphmm::detail::structural
