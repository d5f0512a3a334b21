// The moves of the structural model, against its dense likelihood. As in moves.cpp, independent
// draws from the exact posterior are moved, and must still be draws from it.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <dphmm/structural/chain.hpp>
#include <functional>
#include <map>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "structural_series.hpp"

namespace dphmm::detail::structural {
namespace {

/// With memory, drift, a slope and a curve, and the cycle's gain if there is a cycle.
State with_every_part(const Data& data, Index min_length) {
  State state(data, {.alpha = 2.0, .beta = 0.8});
  const ShapePrior& prior = data.shape_prior;
  state.shape = prior.start(true);
  const auto raise_until = [&](Number number, const auto& holds) {
    while (!holds()) state.shape[number] += 0.25;
  };
  raise_until(curve_size, [&] { return prior.is_curved(state.shape); });
  state.shape[curve_size] += 0.5;
  state.shape[memory_size] = 1;
  const auto variances = variances_of(state.shape, prior, data.scales);
  CHECK(variances.memory > 0 && variances.drift > 0 && variances.curve > 0);
  state.variance = 0.6;
  state.shortest = state.shortest_outer = min_length;
  state.jump_chances[level] = 0.6;
  state.jump_chances[slope] = 0.3;
  state.size_shares.fill({0.5, 0.3, 0.2});
  return state;
}

/// The cells that expect few draws are pooled with the fullest, so that no tiny cell is left.
double misfit_of_cells(std::vector<double> counts, std::vector<double> chances) {
  const double draws = sum(counts);
  const auto fullest = std::ranges::max_element(chances) - chances.begin();
  const auto is_rare = [&](double chance) { return chance > 0 && chance * draws < 10; };
  double rare = 0;
  for (const double chance : chances) rare += is_rare(chance) ? chance : 0;
  for (std::size_t i = 0; i < chances.size() && is_rare(rare); ++i) {
    if (!is_rare(chances[i])) continue;
    counts[fullest] += std::exchange(counts[i], 0);
    chances[fullest] += std::exchange(chances[i], 0);
  }
  const bool varies = std::ranges::count_if(chances, [](double x) { return x > 0; }) > 1;
  return varies ? check::misfit(counts, chances) : 0;
}

class Categorical {
 public:
  explicit Categorical(const std::vector<double>& chances) : cumulative_(chances.size()) {
    std::partial_sum(chances.begin(), chances.end(), cumulative_.begin());
  }
  std::size_t operator()(Rng& rng) const {
    const double place = rng.uniform() * cumulative_.back();
    return std::ranges::lower_bound(cumulative_, place) - cumulative_.begin();
  }

 private:
  std::vector<double> cumulative_;
};

/// The prior of what is drawn for one point, given whether it is a change.
double prior_of_point(const Data& data, const State& state, Index t) {
  const Point& point = state.points[t];
  double chance = data.is_observed(t) ? state.white_shares[point.white] : 1;
  chance *= data.steps[t] > 0 ? state.shock_shares[point.shock] : 1;
  if (!point.jump) return chance;
  double none = 1;
  for (std::size_t part = 0; part < data.dimension(); ++part) {
    const double jumps = state.jump_chances[part];
    const std::size_t size = point.jump[part];
    chance *= size > 0 ? jumps * state.size_shares[part][size - 1] : 1 - jumps;
    none *= 1 - jumps;
  }
  return chance / (1 - none);
}

/// Every state that differs from the first only in these parts' jumps and, if `weighted`, in the
/// weights.
std::vector<State> all_states(const Data& data, const State& first,
                              const std::vector<std::size_t>& parts, bool weighted) {
  std::vector<State> states{first};
  for (Index t = 0; t < data.size(); ++t) {
    const auto branch = [&](std::size_t count, const auto& set) {
      const std::size_t before = states.size();
      for (std::size_t i = 0; i < before * (count - 1); ++i) {
        State state = states[i % before];
        set(state, static_cast<std::uint8_t>(1 + i / before));
        if (check::is_allowed(data, state) && prior_of_point(data, state, t) > 0) {
          states.push_back(std::move(state));
        }
      }
    };
    if (weighted && data.is_observed(t)) {
      branch(weight_count, [t](State& state, std::uint8_t i) { state.points[t].white = i; });
    }
    if (data.steps[t] == 0) continue;
    if (weighted) {
      branch(weight_count, [t](State& state, std::uint8_t i) { state.points[t].shock = i; });
    }
    for (const std::size_t part : parts) {
      branch(size_count + 1, [t, part](State& state, std::uint8_t size) {
        state.set_jump(t, state.points[t].jump.with(part, size));
      });
    }
  }
  return states;
}

/// A state as a whole, its partition, and each of its points, as numbers.
std::vector<std::uint64_t> views_of(const State& state) {
  std::vector<std::uint64_t> views(2);
  for (const Point& point : state.points) {
    std::uint64_t code = point.white * weight_count + point.shock;
    for (std::size_t part = 0; part <= first_coefficient; ++part) {
      code = code * (size_count + 1) + point.jump[part];
    }
    views[0] = views[0] * 1'000'003 + code;
    views.push_back(code);
  }
  for (const Index t : state.partition.changepoints()) views[1] += std::uint64_t{1} << t;
  return views;
}

using StateMove = std::function<void(State&, Rng&)>;

/// Returns the share of the draws whose partition moved.
double check_keeps_enumerated(const Data& data, const std::vector<State>& states,
                              const StateMove& move) {
  constexpr int draws = 8000;
  constexpr int repeats = 6;
  std::vector<double> posterior;
  for (const State& state : states) {
    double total = check::log_prior_of_lengths(state);
    for (Index t = 0; t < data.size(); ++t) total += std::log(prior_of_point(data, state, t));
    posterior.push_back(total + DenseModel(data, state).log_likelihood(data.y, state.variance));
  }
  normalize(posterior);
  struct Cell {
    double chance = 0;
    double count = 0;
  };
  std::vector<std::map<std::uint64_t, Cell>> tables(views_of(states[0]).size());
  for (std::size_t i = 0; i < states.size(); ++i) {
    const auto views = views_of(states[i]);
    for (std::size_t j = 0; j < views.size(); ++j) tables[j][views[j]].chance += posterior[i];
  }

  Rng rng(1);
  const Categorical exact(posterior);
  int moved = 0;
  double repartitioned = 0;
  for (int draw = 0; draw < draws; ++draw) {
    State state = states[exact(rng)];
    const auto before = views_of(state);
    for (int repeat = 0; repeat < repeats; ++repeat) move(state, rng);
    const auto views = views_of(state);
    CHECK(tables[0].contains(views[0]));
    for (std::size_t j = 0; j < views.size(); ++j) tables[j][views[j]].count += 1;
    moved += views[0] != before[0] ? 1 : 0;
    repartitioned += views[1] != before[1] ? 1 : 0;
  }
  CHECK(moved > draws / 4);  // standing still would keep any distribution
  for (std::size_t j = 0; j < tables.size(); ++j) {
    std::vector<double> counts;
    std::vector<double> chances;
    for (const auto& [code, cell] : tables[j]) {
      counts.push_back(cell.count);
      chances.push_back(cell.chance);
    }
    check_fits(misfit_of_cells(counts, chances), "view " + std::to_string(j));
  }
  return repartitioned / draws;
}

template <std::size_t Size>
void check_jumps(const Data& data, const std::vector<State>& states) {
  std::vector<Innovation<Size>> seen(data.y.size());
  std::vector<Smoother<Size>> smoothed;
  const auto move = [&](State& state, Rng& rng) {
    JumpMove<Size>(data, state, seen, smoothed).sweep(2 + rng.below(data.size()), rng);
  };
  CHECK(check_keeps_enumerated(data, states, move) > 0.25);
}

template <std::size_t Size>
double check_weights(const Data& data, const std::vector<State>& states) {
  std::vector<Innovation<Size>> seen(data.y.size());
  return check_keeps_enumerated(data, states, [&](State& state, Rng& rng) {
    const Dynamics<Size> dynamics(data, state);
    Filter<Size> filter = dynamics.start();
    dynamics.filter(filter, 0, data.size(), seen);
    draw_weights<Size>(data, state, seen, rng);
  });
}

TEST(structural, jumps_of_level_and_slope) {
  const Data data = short_series({0.3, -0.6, not_a_number, 4.2, 3.1, 1.5}, Regressor::none);
  State state = with_every_part(data, 1);
  state.size_shares[level] = {0.7, 0, 0.3};
  state.size_shares[slope] = {0.6, 0.4, 0};
  state.points[1].white = state.points[3].shock = 1;
  check_jumps<3>(data, all_states(data, state, {level, slope}, false));
}

TEST(structural, jumps_of_a_coefficient) {
  const Data data =
      short_series({0.3, -0.6, 1.0, 5.2, not_a_number, -1.5, 4.4}, Regressor::covariate);
  State state = with_every_part(data, 2);
  state.size_shares[slope] = {0, 1, 0};
  check_jumps<4>(data, all_states(data, state, {level, slope, first_coefficient}, false));
}

TEST(structural, weights) {
  const Data data = short_series({0.3, 6.5, not_a_number, 1.2, -2.9}, Regressor::cycle);
  State state = with_every_part(data, data.size());
  state.white_shares = {0.6, 0.2, 0.1, 0, 0.1};
  state.shock_shares = {0.6, 0.25, 0, 0.15, 0};
  check_weights<4>(data, all_states(data, state, {}, true));
}

TEST(structural, swaps_of_shocks_and_jumps) {
  const Data data = short_series({0.3, -0.4, not_a_number, 6.2, 5.1, 2.5}, Regressor::none);
  State state = with_every_part(data, 1);
  state.white_shares = {1};
  state.shock_shares = {0.6, 0.25, 0.15};
  state.size_shares[level] = {0.7, 0, 0.3};
  CHECK(check_weights<3>(data, all_states(data, state, {level}, true)) > 0.1);
}

/// The distribution function of Gamma(shape, 1).
double gamma_below(double shape, double x) {
  double total = 0;
  double term = std::pow(x, shape) * std::exp(-x) / std::tgamma(shape + 1);
  for (int k = 1; term > 1e-12 * total; ++k) {
    total += term;
    term *= x / (shape + k);
  }
  return total;
}

/// The number's posterior is taken to be flat within cells, on whose edges its prior's steps lie.
void check_shape(const Data& data, State state, Number number) {
  constexpr std::size_t cells = 1200;
  constexpr std::size_t bins = 12;
  constexpr int draws = 3000;
  constexpr int repeats = 3;
  const auto support = data.shape_prior.support(number);
  const auto set = [&](double cell) {
    state.shape[number] = support.low + support.width() * cell / cells;
  };
  const auto bin_of = [](double share) {
    return std::min(static_cast<std::size_t>(share * bins), bins - 1);
  };
  const double shape = variance_shape + data.observed / 2;
  std::vector<double> posterior(cells);
  for (std::size_t i = 0; i < cells; ++i) {
    set(static_cast<double>(i) + 0.5);
    const DenseModel dense(data, state);
    posterior[i] = data.shape_prior.log_density(state.shape, state.is_rough()) -
                   dense.log_determinant() / 2 -
                   shape * std::log(variance_scale + dense.squares(data.y) / 2);
  }
  normalize(posterior);
  std::vector<double> chances(bins);
  for (std::size_t i = 0; i < cells; ++i) chances[i * bins / cells] += posterior[i];

  Rng rng(1, number);
  const Categorical exact(posterior);
  std::vector<double> counts(bins);
  std::vector<double> ranks(bins);
  int moved = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const auto cell = static_cast<double>(exact(rng));
    set(cell + rng.uniform());
    const double before = state.shape[number];
    double log_likelihood = 0;
    for (int repeat = 0; repeat < repeats; ++repeat) {
      const double spacing = support.width() / Pack::size / (1 + repeat);
      log_likelihood = draw_shape<4>(data, state, number, spacing, rng);
    }
    const DenseModel dense(data, state);
    CHECK_NEAR(log_likelihood, dense.log_likelihood(data.y, state.variance), 1e-6);
    const double scale = variance_scale + dense.squares(data.y) / 2;
    ranks[bin_of(gamma_below(shape, scale / state.variance))] += 1;
    counts[bin_of((state.shape[number] - support.low) / support.width())] += 1;
    moved += state.shape[number] != before ? 1 : 0;
  }
  CHECK(moved > draws / 4);
  check_fits(misfit_of_cells(counts, chances), "number " + std::to_string(number));
  check_fits(misfit_of_cells(ranks, std::vector(bins, 1.0 / bins)), "the variance");
}

TEST(structural, shape_and_variance) {
  const Data data =
      short_series({0.3, -0.6, not_a_number, 4.2, 3.1, 5.5, 9.0, 7.4}, Regressor::cycle);
  State state = with_every_part(data, 1);
  state.set_jump(3, Jump().with(level, 1).with(slope, 2));
  state.points[1].white = state.points[6].shock = 1;
  for (std::size_t i = 0; i < number_count; ++i) check_shape(data, state, static_cast<Number>(i));
}

}  // namespace
}  // namespace dphmm::detail::structural
