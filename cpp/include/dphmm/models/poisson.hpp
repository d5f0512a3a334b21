#pragma once

#include "../base/hide_macros.inc"

#include <array>
#include <cmath>
#include <optional>
#include <span>

#include "../base/require.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../sums/count_sums.hpp"

namespace dphmm {

struct PoissonPriors {
  std::optional<double> shape{};  ///< Default: 1.
  std::optional<double> rate{};   ///< Default: puts the prior's mean at the series' overall rate.
};

/// y ~ Poisson(lambda * exposure), with each regime's lambda drawn from Gamma(shape, rate).
///
/// Parameters: lambda. Hyperparameters: shape, rate.
class Poisson : public detail::CountModel<2> {
 public:
  explicit Poisson(std::span<const double> y, const PoissonPriors& priors = {},
                   std::span<const double> exposure = {})
      : CountModel(y, exposure) {
    guard_ = detail::RoundingGuard(statistics(0, size()).events);
    log_constant_ = sums_->sum_over_points([](Statistics point) {
      return point.events * detail::fast_log(point.exposure) - detail::log_gamma(point.events + 1);
    });
    const double shape = priors.shape.value_or(1);
    set_hyperparameters(std::array{shape, priors.rate.value_or(shape / sums_->rate())});
  }

  [[nodiscard]] DPHMM_INLINE double log_marginal(const Statistics& regime) const {
    const double shape = values_[0] + regime.events;
    return log_normalizer_ + detail::log_gamma(shape) -
           shape * detail::fast_log(values_[1] + regime.exposure) - guard_(regime.events);
  }

  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    parameters[0] = rng.gamma(values_[0] + regime.events) / (values_[1] + regime.exposure);
  }

  [[nodiscard]] static double log_density(const Statistics& regime,
                                          std::span<const double> parameters) {
    return regime.events * detail::fast_log(parameters[0]) - regime.exposure * parameters[0];
  }

  void set_hyperparameters(std::span<const double> values) {
    detail::require(values.size() == values_.size(), "Poisson has two hyperparameters");
    values_ = {detail::require_positive(values[0], "shape"),
               detail::require_positive(values[1], "rate")};
    log_normalizer_ = values_[0] * std::log(values_[1]) - detail::log_gamma(values_[0]);
  }
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
