// What a sampler may ask of a model. A sampler knows no concrete model, and a model no sampler.
#pragma once

#include "base/hide_macros.inc"

#include <concepts>
#include <cstddef>
#include <span>

#include "index.hpp"
#include "random.hpp"

namespace dphmm {

/// A series, with a likelihood and a prior for the parameters of one regime. Each chain works on
/// its own copy, so copies should share their prefix sums. Const members are called from several
/// threads at once.
///
/// - `size()`: the length of the series.
/// - `statistics(start, end)`: the sufficient statistics of [start, end), in O(1).
/// - `log_marginal(statistics)`: the regime's log likelihood with its parameters integrated out. It
///   is finite, and 0 where every point is missing.
/// - `draw(statistics, rng, parameters)`: writes a posterior draw of `parameter_count()` numbers.
///   They hold the previous draw, or NaN, for models that need a Gibbs step.
/// - `log_density(statistics, parameters)`: the regime's log likelihood at those parameters.
///
/// Both log likelihoods may leave out the same sum of one term per point, such as log y!. An
/// optional `log_constant()` returns that sum over the series, for the evidence.
template <class M>
concept Model = std::copyable<M> && std::semiregular<typename M::Statistics> &&
                requires(const M model, Index t, const typename M::Statistics& statistics, Rng& rng,
                         std::span<double> parameters) {
                  { model.size() } -> std::convertible_to<Index>;
                  { model.parameter_count() } -> std::convertible_to<std::size_t>;
                  { model.statistics(t, t) } -> std::same_as<typename M::Statistics>;
                  { model.log_marginal(statistics) } -> std::convertible_to<double>;
                  { model.log_density(statistics, parameters) } -> std::convertible_to<double>;
                  model.draw(statistics, rng, parameters);
                };

/// Numbers shared by all regimes. They are recorded with each draw, and may be replaced between
/// blocks of sweeps.
template <class M>
concept HasHyperparameters = Model<M> && requires(M model, std::span<const double> values) {
  { model.hyperparameters() } -> std::convertible_to<std::span<const double>>;
  model.set_hyperparameters(values);
};

}  // namespace dphmm

#include "base/restore_macros.inc"
