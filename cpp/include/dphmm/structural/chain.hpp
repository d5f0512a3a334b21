// One chain of the structural model: its moves in turn, and the evidence for where it is.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <type_traits>
#include <utility>
#include <vector>

#include "../moves/concentration.hpp"
#include "../target/concentration_mode.hpp"
#include "jump_move.hpp"
#include "shape_move.hpp"
#include "volatility_move.hpp"
#include "weight_move.hpp"

namespace dphmm::detail::structural {

/// Calls run(size), where `size` is the data's dimension as a constant.
template <class Run>
auto with_dimension(const Data& data, const Run& run) {
  using std::integral_constant;
  if (data.dimension() == first_coefficient) {
    return run(integral_constant<std::size_t, first_coefficient>());
  }
  if (data.dimension() == first_coefficient + 1) {
    return run(integral_constant<std::size_t, first_coefficient + 1>());
  }
  return run(integral_constant<std::size_t, first_coefficient + most_regressors>());
}

template <std::size_t Size>
class Chain {
 public:
  Chain(const Data& data, State start, Rng rng)
      : state(std::move(start)), data_(data), rng_(rng), seen_(data.y.size()) {}

  /// While `searching`, the chain spends more on the noise, and tunes its moves.
  void sweep(bool searching) {
    for (int i = 0; i < (searching ? 2 : 1); ++i) move_shape();
    // The weights and the volatility take longest to draw, and matter less than the rest.
    const int turn = sweeps_++ % (searching ? 2 : 4);
    if (turn == 1 && (data_.parts.volatility || data_.parts.spread)) {
      filter();
      if (searching) {
        volatility_.search<Size>(data_, state, seen_, rng_);
      } else {
        volatility_.draw<Size>(data_, state, seen_, rng_);
      }
    }
    if (searching || turn % 2 == 1) move_weights();
    if (searching || sweeps_ == 1) regimes_ = static_cast<double>(state.partition.regimes());
    if (data_.state_can_jump()) move_jumps();
    draw_jump_shares(data_, state, rng_);
    move_concentrations(searching);
    move_shape();  // last, as it gives the likelihood
  }

  /// For a noise whose shape is known from other points, and whose volatility and gain are steady:
  /// the weights, and at first the variance and the jumps, on which they depend.
  void sweep_weights() {
    // So narrow a window seldom holds two changes, so that a pass tries nearly all of them.
    constexpr Index width = 128;
    if (sweeps_++ == 0) move_shape();
    move_weights();
    if (sweeps_ <= 2 && data_.state_can_jump()) {
      JumpMove<Size>(data_, state, seen_, smoothed_).sweep(width, rng_);
    }
  }

  void move_concentrations(bool adapting) {
    Concentrations& at = state.concentrations;
    if (at.learned()) at = walk_.from(at, at.lengths(), state.partition, rng_, adapting);
  }

  /// The density of the series and of the partition, given all else that is drawn.
  [[nodiscard]] double log_posterior() const {
    return log_likelihood_ - (data_.observed * std::log(data_.unit)) +
           state.concentrations.log_posterior(state.partition);
  }

  /// A stand-in for the log evidence, if the state is typical: the likelihood with the weights and
  /// the volatility summed out, the mass near the jumps, and a price for each number in use.
  double log_evidence() {
    filter();
    double total = volatility_.log_evidence<Size>(data_, state, seen_) - price();
    // The volatility's levels stand for a prior on the variance. Its posterior is narrower than
    // one.
    const double width = std::sqrt(4 * std::numbers::pi / data_.observed);
    total += std::log(std::min(width / volatility_step, 1.0) * volatility_levels * volatility_step /
                      std::numbers::e);

    std::vector<Index> changes;
    for (const Index t : state.partition.changepoints()) {
      const Jump jump = state.points[t].jump.with(spread, 0);
      if (!jump) continue;
      changes.push_back(t);
      total += std::log(state.probability(jump) / (1 - state.jump_chances[spread]));
      // Any of the sizes would have done about as well.
      for (std::size_t part = 0; part < Size; ++part) {
        total -= jump[part] > 0 ? std::log(state.size_shares[part][jump[part] - 1]) : 0;
      }
    }
    const Partition lines = Partition::of(changes, data_.size());
    const auto mode = state.concentrations.learned()
                          ? concentration_mode(state.concentrations, lines, ModeOf::logs)
                          : std::nullopt;
    total +=
        mode ? integrated_log_prior(*mode, lines) : state.concentrations.lengths().total(lines);
    total += JumpMove<Size>(data_, state, seen_, smoothed_).log_mass_near();
    return total - (data_.observed * std::log(data_.unit));
  }

  State state;

 private:
  void filter() {
    const Dynamics<Size> dynamics(data_, state);
    Filter<Size> filter = dynamics.start();
    dynamics.filter(filter, 0, data_.size(), seen_);
  }

  void move_weights() {
    if (!data_.parts.tails) return;
    filter();
    draw_weights<Size>(data_, state, seen_, rng_);
    draw_weight_shares(data_, state, rng_);
  }

  double log_uniform(double low, double high) { return low * std::pow(high / low, rng_.uniform()); }

  /// Takes the numbers in turn. The values tried span all that is possible, or lie close together.
  void move_shape() {
    const ShapePrior& prior = data_.shape_prior;
    // The order may not depend on the state, or a state with more parts would be kept too often.
    while (!prior.allows(static_cast<Number>(turn_ % number_count))) ++turn_;
    auto number = static_cast<Number>(turn_++ % number_count);
    if (number == lifetime && !prior.has(state.shape, memory_size) && prior.allows(drift_size)) {
      // The data say nothing of it, so the pass can go to another number.
      const auto support = prior.support(lifetime);
      state.shape[lifetime] = support.low + (rng_.uniform() * support.width());
      number = drift_size;
    }
    const double widest = prior.support(number).width() / Pack::size;
    const double spacing =
        rng_.uniform() < 0.5 ? widest
                             : log_uniform(std::min(3 / std::sqrt(data_.observed), widest), widest);
    log_likelihood_ = draw_shape<Size>(data_, state, number, spacing, rng_);
  }

  void move_jumps() {
    constexpr double narrowest = 8;
    const double typical = data_.size() / regimes_;
    const double width =
        log_uniform(std::max(narrowest, typical / 16), std::max(narrowest, 2 * typical));
    JumpMove<Size>(data_, state, seen_, smoothed_).sweep(static_cast<Index>(width), rng_);
  }

  /// In nats, about what the data have narrowed the priors of the shape and of the shares by.
  [[nodiscard]] double price() const {
    const ShapePrior& prior = data_.shape_prior;
    const bool remembers = prior.has(state.shape, memory_size);
    std::array<bool, 2 * weight_count> used{};
    for (Index t = 0; t < data_.size(); ++t) {
      used[state.points[t].white] = true;
      used[weight_count + (remembers ? state.points[t].shock : 0)] = true;
    }
    const std::array parts{remembers, prior.has(state.shape, drift_size),
                           prior.is_curved(state.shape), prior.has(state.shape, gain_size)};
    auto total = static_cast<double>(std::ranges::count(parts, true));
    for (std::size_t i = 0; i < used.size(); ++i) {
      if (used[i] && i % weight_count > 0) total -= std::log(weight_prior[i % weight_count]);
    }
    return total;
  }

  const Data& data_;
  Rng rng_;
  std::vector<Innovation<Size>> seen_;
  std::vector<Smoother<Size>> smoothed_;
  VolatilityMove volatility_;
  LogWalk walk_;
  std::size_t turn_ = 0;
  int sweeps_ = 0;
  double regimes_ = 1;  ///< When the search ended. It sets the width of the windows.
  double log_likelihood_ = 0;
};

}  // namespace dphmm::detail::structural
