// Draws each point's weights in turn, with the paths integrated out (Gerlach, Carter and Kohn
// 2000).
//
// The filter's gains depend only on the points before, and the sweep goes backwards. So a new
// weight alters nothing but the smoother that is carried along, and that by a term of rank one.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "../numerics/math.hpp"
#include "../random.hpp"
#include "dynamics.hpp"

namespace dphmm::detail::structural {

/// Draws the weights of one kind of disturbance.
class WeightDraw {
 public:
  WeightDraw(const Shares& shares, double variance) : half_precision_(0.5 / variance) {
    for (std::size_t i = 1; i < weight_count; ++i) wild_ += odds_[i] = shares[i] / shares[0];
  }

  /// The evidence is that at the `current` weight, and `usual` the variance at the first.
  DPHMM_INLINE std::uint8_t operator()(Evidence evidence, double usual, std::uint8_t current,
                                       double uniform) const {
    if (current > 0) evidence = evidence.with(usual * (1 - weights[current]));
    // No weight gains more than exp(x), which is at most 1 / (1 - x / 4)^4. That mostly settles it.
    const double room = 4 * evidence.information;
    const double left = room - (half_precision_ * square(evidence.score));
    const double bound = wild_ * square(square(room));
    if (left > 0 && uniform * (square(square(left)) + bound) > bound) return 0;
    return by_inversion(evidence, usual, uniform);
  }

 private:
  [[nodiscard]] std::uint8_t by_inversion(const Evidence& evidence, double usual,
                                          double uniform) const {
    if (!(evidence.information >= 0)) return 0;  // by rounding, where there is none
    std::array<double, weight_count - 1> chances{};
    const double top = half_precision_ * evidence.explained(usual * (weights.back() - 1));
    for (std::size_t i = 0; i < chances.size(); ++i) {
      const double added = usual * (weights[i + 1] - 1);
      chances[i] = odds_[i + 1] * fast_exp((half_precision_ * evidence.explained(added)) - top) /
                   std::sqrt(evidence.pivot(added));
    }
    const double wild = sum(chances);
    const double place = uniform * (wild + fast_exp(-top));
    return place < wild ? static_cast<std::uint8_t>(1 + pick(chances, place)) : 0;
  }

  double half_precision_;
  Shares odds_{};
  double wild_ = 0;
};

/// Proposes a jump in the level in place of a wild shock, or the reverse. One at a time, neither
/// could take over from the other.
template <std::size_t Size>
[[gnu::noinline]] void swap_shock_and_jump(const Dynamics<Size>& dynamics,
                                           const LengthPrior& lengths, State& state, Index t,
                                           Smoother<Size>& smoother, Rng& rng) {
  // Beyond this, taking a variance away again would leave no digits.
  constexpr double widest = 1e6;
  Point& point = state.points[t];
  const bool jumps = static_cast<bool>(point.jump);
  if (jumps == (point.shock > 0) || point.jump.with(level, 0)) return;
  const std::size_t size = jumps ? point.jump[level] : 1 + rng.below(size_count);
  const std::size_t weight = jumps ? 1 + rng.below(weight_count - 1) : point.shock;
  const Jump jump = Jump().with(level, size);
  const std::array parts{level, memory};
  const std::array variances{dynamics.jump_variance(level, size),
                             dynamics.shock(t) * (weights[weight] - 1)};
  Smoother<Size> proposed = smoother;
  double log_ratio = 0;
  for (const bool adding : {true, false}) {
    const std::size_t which = adding == jumps ? 1 : 0;
    const double added = adding ? variances[which] : -variances[which];
    const Evidence evidence = proposed.of(parts[which]);
    if (!(evidence.pivot(added) > 1 / widest && evidence.pivot(added) < widest)) return;
    log_ratio +=
        ((evidence.explained(added) / state.variance) - std::log(evidence.pivot(added))) / 2;
    proposed.add_variance(parts[which], added);
  }
  state.set_jump(t, Jump());
  const double for_jump = state.log_odds_of_cut(t, lengths) +
                          std::log(state.probability(jump) * size_count * state.shock_shares[0] /
                                   (state.shock_shares[weight] * (weight_count - 1)));
  const bool accepted = rng.chance(log_ratio + (jumps ? -for_jump : for_jump));
  if (accepted != jumps) state.set_jump(t, jump);
  if (!accepted) return;
  point.shock = jumps ? static_cast<std::uint8_t>(weight) : 0;
  smoother = proposed;
}

/// `seen` is the filter's pass over the whole series under this state.
template <std::size_t Size>
void draw_weights(const Data& data, State& state, std::span<const Innovation<Size>> seen,
                  Rng& rng) {
  const WeightDraw white_draw(state.white_shares, state.variance);
  const WeightDraw shock_draw(state.shock_shares, state.variance);
  const LengthPrior lengths = state.concentrations.lengths();
  const bool remembers = data.shape_prior.has(state.shape, memory_size);
  run_pass<Size>([&] {
    Dynamics<Size> dynamics(data, state);
    Smoother<Size> smoother;
    for (Index t = data.size() - 1; t >= 0; --t) {
      Point& point = state.points[t];
      dynamics.turn_to(t);
      if (data.is_observed(t)) {
        const auto [evidence, covariance] = smoother.absorb(seen[t], data.regressors(t));
        const double usual = dynamics.white(t);
        const std::uint8_t drawn = white_draw(evidence, usual, point.white, rng.uniform());
        if (drawn != point.white) {
          smoother.add_variance(evidence, covariance,
                                usual * (weights[drawn] - weights[point.white]));
          point.white = drawn;
        }
      }
      if (remembers && data.steps[t] > 0) {
        const double usual = dynamics.shock(t);
        const std::uint8_t drawn =
            shock_draw(smoother.of(memory), usual, point.shock, rng.uniform());
        if (drawn != point.shock) {
          smoother.add_variance(memory, usual * (weights[drawn] - weights[point.shock]));
          point.shock = drawn;
        }
        if (point.jump || point.shock > 0) {
          Smoother<Size> copy = smoother;  // so that the other stays in registers
          swap_shock_and_jump(dynamics, lengths, state, t, copy, rng);
          smoother = copy;
        }
      }
      smoother.retreat(data.steps[t], dynamics.carry());
    }
  });
}

/// Without a memory, the shocks' weights are drawn from their prior, with their shares.
inline void draw_weight_shares(const Data& data, State& state, Rng& rng) {
  const bool remembers = data.shape_prior.has(state.shape, memory_size);
  Shares whites = weight_prior;
  Shares shocks = weight_prior;
  for (Index t = 0; t < data.size(); ++t) {
    const Point& point = state.points[t];
    if (data.is_observed(t)) whites[point.white] += 1;
    if (remembers && data.steps[t] > 0) shocks[point.shock] += 1;
  }
  const auto log_odds = [&] { return data.shape_prior.log_odds(state.shape, state.is_rough()); };
  const double before = log_odds();
  const Shares kept = std::exchange(state.white_shares, draw_shares(whites, rng));
  if (!rng.chance(log_odds() - before)) state.white_shares = kept;
  state.shock_shares = draw_shares(shocks, rng);
  for (Index t = 0; t < data.size() && !remembers; ++t) {
    if (data.steps[t] == 0) continue;
    state.points[t].shock = static_cast<std::uint8_t>(pick(state.shock_shares, rng.uniform()));
  }
}

}  // namespace dphmm::detail::structural
