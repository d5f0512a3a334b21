// What a filter may ask of a model. It is `Model` turned around: one point for many regimes.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../base/vectorize.hpp"
#include "padded_matrix.hpp"

namespace dphmm {

/// One point of a stream. A NaN in `value`, `size` or `covariates` makes it missing.
struct Observation {
  double value = 0;
  double size = 1;  ///< The exposure or the trials. For a level, a factor on the noise's variance.
  double gap = 1;   ///< The steps since the point before.
  std::span<const double> covariates{};
};

enum class Aspect : std::uint8_t { level, spread, slope, dynamics, coefficient };

/// One aspect of a regime, with its standard error.
struct Estimate {
  Aspect aspect;
  double value;
  double error;
};

namespace detail {

/// The regimes that may be the current one, oldest first.
struct Regimes {
  PaddedMatrix states;
  std::size_t count = 0;
  std::size_t leader = 0;  ///< That of the median start.
  double wild = 0;         ///< The chance that a point is an outlier.
  /// Each one's share of the posterior between its quartiles, for the columns `lower` to `upper`.
  std::vector<double> shares{};
  std::size_t lower = 0;
  std::size_t upper = 0;

  /// The current value of something: its mean over the middle half of the posterior. That ignores
  /// a start on a lone spike, as the leader's value would, but does not jump as the weights move.
  template <class Value>
  [[nodiscard]] double current(const Value& value_in) const {
    double total = 0;
    for (std::size_t i = lower; i <= upper; ++i) total += shares[i] * value_in(i);
    return total;
  }
};

/// A point as a `NoiseBank` takes it: on a scale where its noise is about normal.
struct Reading {
  double value;
  double jacobian;  ///< The value's derivative by the point's own.
  double variance;  ///< Of the noise in the current regime.
  double factor;    ///< On that, for this point.
};

/// The points over which two regimes are compared.
inline constexpr double horizon = 200;

/// How unlike two beliefs about one number are, from their squared difference and their variances.
/// Those include the error with which `horizon` points would measure it. Unequal variances count
/// eightfold, as they tell most after a change, when the number is far from both.
DPHMM_INLINE double distance(double squared, double own, double next) {
  return 2 * squared / (own + next) + 4 * (own - next) * (own - next) / (own * next);
}

/// About one number.
struct Belief {
  double mean;
  double variance;
};

/// Of a mixture that has this share of `next`.
inline Belief mixture(Belief own, Belief next, double share) {
  const double apart = next.mean - own.mean;
  return {(1 - share) * own.mean + share * next.mean,
          (1 - share) * (own.variance + share * apart * apart) + share * next.variance};
}

/// A regime is defined by the density that it gives the next point, and by how that point moves its
/// state: the first `kept_rows()` of `rows()`.
///
/// - `check(point)`: throws if it is unusable, and otherwise says whether it is observed.
/// - `advance(regimes, point)`: lets the time before the point pass.
/// - `skip(regimes)`: passes a missing point.
/// - `open(regimes, point)`: writes a new regime's prior to the last column.
/// - `observe(regimes, point, density, trust)`: writes each regime's density of the point, and the
///   probability that it is no outlier there, and updates the states.
/// - `describe(regimes, column, at_start, estimates)`: writes `aspects()` estimates, the level
///   first, as of the regime's start or as of now.
/// - `predict(regimes, point)`: the parameters of each regime's distribution for the point.
/// - `distances(regimes, out)`: writes how unlike each regime is to the next, as about twice the
///   divergence between their densities of the next `horizon` points.
/// - `merge(regimes, column, share)`: makes it stand for its mixture with this share of the next.
/// - `shared()`: what else changes with the stream.
/// - `read(regimes, column, point, past, dither)`, only for `learn_noise`: the point's `Reading` in
///   that regime. `past` has the latest values, newest first. The dither, in 0..1, spreads a count.
template <class M>
concept StreamModel =
    std::copyable<M> && requires(M model, Regimes& regimes, const Observation& point, double* row,
                                 std::span<Estimate> estimates) {
      { model.rows() } -> std::convertible_to<std::size_t>;
      { model.kept_rows() } -> std::convertible_to<std::size_t>;
      { model.aspects() } -> std::convertible_to<std::size_t>;
      { model.robust() } -> std::same_as<bool>;
      { model.check(point) } -> std::same_as<bool>;
      { model.predict(regimes, point) } -> std::same_as<std::vector<double>>;
      { model.shared() } -> std::convertible_to<std::span<double>>;
      model.advance(regimes, point);
      model.skip(regimes);
      model.distances(regimes, row);
      model.merge(regimes, std::size_t{}, double{});
      model.open(regimes, point);
      model.observe(regimes, point, row, row);
      model.describe(regimes, std::size_t{}, true, estimates);
    };

}  // namespace detail
}  // namespace dphmm
