// Draws the noise's shape and variance, given the jumps, the weights and the volatility.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

#include "../numerics/math.hpp"
#include "../numerics/pack.hpp"
#include "../random.hpp"
#include "dynamics.hpp"

namespace dphmm::detail::structural {

/// The parts of a normal likelihood that do not depend on the variance.
struct Misfit {
  Pack squares{};
  Pack log_determinant{};
};

/// One pass filters under as many shapes as a Pack holds.
template <std::size_t Size>
Misfit misfit_of(const Data& data, const State& state,
                 const std::array<Shape, Pack::size>& shapes) {
  Variances<Pack> packed;
  for (std::size_t i = 0; i < Pack::size; ++i) {
    const Variances<> one = variances_of(shapes[i], data.shape_prior, data.scales);
    packed.white.set(i, one.white);
    packed.memory.set(i, one.memory);
    packed.decay.set(i, one.decay);
    packed.drift.set(i, one.drift);
    packed.curve.set(i, one.curve);
    packed.gain.set(i, one.gain);
    packed.initial_slope.set(i, one.initial_slope);
    packed.initial_gain.set(i, one.initial_gain);
  }
  Misfit result;
  run_pass<Size>([&] {
    // So many precisions can be multiplied before a log must be taken.
    constexpr Index block = 12;
    Dynamics<Size, Pack> dynamics(data, state, packed);
    Filter<Size, Pack> filter = dynamics.start();
    Misfit total;
    for (Index first = 0; first < data.size(); first += block) {
      Pack product = 1.0 - Pack{};
      for (Index t = first; t < std::min(first + block, data.size()); ++t) {
        const auto seen = dynamics.forward(filter, t);
        if (!data.is_observed(t)) continue;
        total.squares += seen.error * seen.error * seen.precision;
        product = product * seen.precision;
      }
      total.log_determinant -= log_of(product);
    }
    result = total;
  });
  return result;
}

/// Gibbs sampling among evenly spaced values of one number, of which the current one is any (Neal
/// 2011). The variance is integrated out, and then drawn. Returns the log likelihood.
template <std::size_t Size>
double draw_shape(const Data& data, State& state, Number number, double spacing, Rng& rng) {
  const ShapePrior& prior = data.shape_prior;
  const auto support = prior.support(number);
  const Index current = rng.below(Pack::size);
  std::array<Shape, Pack::size> shapes;
  for (Index i = 0; std::cmp_less(i, Pack::size); ++i) {
    shapes[i] = state.shape;
    if (i == current) continue;
    // The support is taken for a circle, so that no value is wasted.
    const double turns =
        (state.shape[number] + ((i - current) * spacing) - support.low) / support.width();
    shapes[i][number] = support.low + ((turns - std::floor(turns)) * support.width());
  }
  const Misfit misfit = misfit_of<Size>(data, state, shapes);
  const double shape = variance_shape + (data.observed / 2);
  const bool rough = state.is_rough();
  std::array<double, Pack::size> chances{};
  for (std::size_t i = 0; i < Pack::size; ++i) {
    chances[i] = prior.log_density(shapes[i], rough) - (misfit.log_determinant[i] / 2) -
                 (shape * std::log(variance_scale + (misfit.squares[i] / 2)));
    if (std::isnan(chances[i])) chances[i] = -infinity;
  }
  const std::size_t chosen =
      normalize(chances) > -infinity ? pick(chances, rng.uniform()) : current;
  state.shape = shapes[chosen];
  state.variance = (variance_scale + (misfit.squares[chosen] / 2)) / rng.gamma(shape);
  return -((data.observed * (log_two_pi + std::log(state.variance))) +
           misfit.log_determinant[chosen] + (misfit.squares[chosen] / state.variance)) /
         2;
}

}  // namespace dphmm::detail::structural
