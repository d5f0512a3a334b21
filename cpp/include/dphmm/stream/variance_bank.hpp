// The density of a forecast's error, from a bank of score-driven volatilities (Creal, Koopman and
// Lucas 2013).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "../numerics/math.hpp"
#include "model_weights.hpp"
#include "padded_matrix.hpp"
#include "student.hpp"

namespace dphmm::detail {

/// In each model an error is Student's, or else an outlier. There is one for each pair of a tail
/// and a way for the variance to wander.
class VarianceBank {
 public:
  void anchor(double variance) { variance_.fill(variance); }

  /// Returns the error's density. `factor` is on its variance, `wild` is the share of outliers, and
  /// the variances move at least at `rate`.
  double observe(double error, double factor, double wild, double rate) {
    const Grid& g = grid();
    Row steady{};
    Row densities{};
    for (std::size_t i = 0; i < size; ++i) steady[i] = variance_[i - i % wanders.size()];
    for_columns(size, [&](std::size_t i) {
      const double freedom = g.freedom[i];
      const double root = inverse_root(factor * variance_[i]);
      const double squared = square(error * root);
      const double ordinary =
          (1 - wild) *
          fast_exp(g.log_peak[i] - (freedom + 1) / 2 * fast_log(1 + squared / freedom));
      const double both = ordinary + wild * outlier_density(squared);
      densities[i] = both * root;
      // An outlier's score is 1. Student's has the information freedom / (freedom + 3).
      const double score =
          1 + ordinary / both * ((freedom + 1) * squared / (freedom + squared) - 2);
      const double step = std::min(std::max(g.rate[i], rate) * (1 + 3 / freedom), 0.5);
      variance_[i] += step * score * variance_[i] + g.reversion[i] * (steady[i] - variance_[i]);
      variance_[i] = std::max(variance_[i], least_variance);
    });
    return weights_.learn(densities, g.prior, switching);
  }

  /// Visits all that changes.
  template <class Visit>
  void for_numbers(const Visit& visit) {
    std::ranges::for_each(variance_, visit);
    weights_.for_numbers(visit);
  }

 private:
  struct Wander {
    double rate;       ///< The weight of the latest point.
    double reversion;  ///< Towards the variance of the first kind, which is steady.
    double log_prior;
  };
  static constexpr std::array<double, 4> tails{3, 5, 12, 200};  ///< Degrees of freedom.
  /// The third is quick enough to hide a change of spread, and steady noise is slow to refute it.
  static constexpr std::array<Wander, 4> wanders{
      {{0, 0, 0}, {0.01, 0, 0}, {0.04, 0, -3}, {0.12, 0.02, 0}}};
  static constexpr std::size_t size = tails.size() * wanders.size();
  using Row = std::array<double, size>;
  static constexpr double switching = 1e-9;

  struct Grid {
    Row freedom, log_peak, rate, reversion, prior;
  };

  [[gnu::noinline]] static Grid make_grid() {
    Grid g{};
    for (std::size_t i = 0; i < size; ++i) {
      const double freedom = tails[i / wanders.size()];
      const Wander& wander = wanders[i % wanders.size()];
      g.freedom[i] = freedom;
      g.log_peak[i] = -log_beta(freedom / 2, 0.5) - std::log(freedom) / 2;
      g.rate[i] = wander.rate;
      g.reversion[i] = wander.reversion;
      g.prior[i] = wander.log_prior;
    }
    normalize(g.prior);
    return g;
  }

  static const Grid& grid() {
    static const Grid g = make_grid();
    return g;
  }

  Row variance_{};
  ModelWeights<size> weights_{grid().prior};
};

}  // namespace dphmm::detail
