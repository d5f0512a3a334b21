#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "../base/require.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../sums/count_sums.hpp"

namespace dphmm {

struct NegativeBinomialPriors {
  std::optional<double> dispersion{};  ///< Default: estimated from neighbouring points.
  std::optional<double> shape{};       ///< Default: 1.
  std::optional<double> rate{};  ///< Default: puts the prior's mean at the series' overall rate.
};

/// Counts with mean lambda * exposure and variance (1 + lambda / dispersion) times that. The odds
/// lambda / dispersion are beta-prime(shape, 1 + rate * dispersion), which is conjugate, gives
/// lambda the mean shape / rate, and tends to Poisson's prior as the dispersion grows.
///
/// Parameters: lambda. Hyperparameters: dispersion, shape, rate.
class NegativeBinomial : public detail::CountModel<3> {
 public:
  explicit NegativeBinomial(std::span<const double> y, const NegativeBinomialPriors& priors = {},
                            std::span<const double> exposure = {})
      : CountModel(y, exposure) {
    const double shape = priors.shape.value_or(1);
    set_hyperparameters(std::array{priors.dispersion ? *priors.dispersion : estimate_dispersion(),
                                   shape, priors.rate.value_or(shape / sums_->rate())});
  }

  [[nodiscard]] DPHMM_INLINE double log_marginal(const Statistics& regime) const {
    const double stops = values_[0] * regime.exposure;
    return detail::log_beta(values_[1] + regime.events, prior_stops_ + stops) - log_normalizer_ -
           guard_(regime.events + stops);
  }

  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    const double events = rng.gamma(values_[1] + regime.events);
    parameters[0] = values_[0] * events / rng.gamma(prior_stops_ + values_[0] * regime.exposure);
  }

  [[nodiscard]] double log_density(const Statistics& regime,
                                   std::span<const double> parameters) const {
    const double odds = parameters[0] / values_[0];
    return regime.events * std::log(odds) -
           (regime.events + values_[0] * regime.exposure) * std::log1p(odds);
  }

  void set_hyperparameters(std::span<const double> values) {
    detail::require(values.size() == values_.size(), "NegativeBinomial has three hyperparameters");
    const double dispersion = detail::require_positive(values[0], "dispersion");
    const double shape = detail::require_positive(values[1], "shape");
    const double rate = detail::require_positive(values[2], "rate");
    if (dispersion != values_[0]) {
      log_constant_ = sums_->sum_over_points([dispersion](Statistics point) {
        return detail::log_rising(dispersion * point.exposure, point.events) -
               detail::log_gamma(point.events + 1);
      });
      const Statistics all = statistics(0, size());
      guard_ = detail::RoundingGuard(all.events + dispersion * all.exposure);
    }
    values_ = {dispersion, shape, rate};
    prior_stops_ = 1 + values_[2] * dispersion;
    log_normalizer_ = detail::log_beta(values_[1], prior_stops_);
  }

 private:
  /// Given their sum, two counts of one regime are beta-binomial whatever its rate. So this
  /// maximises that likelihood over neighbours, by golden section, without knowing the changes.
  [[nodiscard]] double estimate_dispersion() const {
    std::vector<std::pair<Statistics, Statistics>> pairs;
    Statistics previous{0, 0};
    const Index runs = 32;
    const Index stride = std::max<Index>(runs, size() / 64);
    for (Index t = 0; t < size(); t += t % stride == runs - 1 ? stride - runs + 1 : 1) {
      const Statistics point = statistics(t, t + 1);
      if (!(point.exposure > 0)) continue;
      if (previous.exposure > 0 && (stride == runs || t % stride > 0)) {
        pairs.emplace_back(previous, point);
      }
      previous = point;
    }
    const auto log_likelihood = [&](double log_dispersion) {
      const double r = std::exp(log_dispersion);
      double total = 0;
      for (const auto& [a, b] : pairs) {
        total += detail::log_beta(r * a.exposure + a.events, r * b.exposure + b.events) -
                 detail::log_beta(r * a.exposure, r * b.exposure);
      }
      return total;
    };
    // From a variance 1% above Poisson's to an SD of 30 times the mean.
    double high = std::log(100 * sums_->rate());
    double low = std::min(high - 1, std::log(1e-3 * size() / statistics(0, size()).exposure));
    constexpr double golden = std::numbers::phi - 1;
    double inner = std::lerp(low, high, golden);
    double best = log_likelihood(inner);
    while (std::abs(high - low) > 0.02) {
      const double other = std::lerp(high, low, golden);
      const double value = log_likelihood(other);
      if (value > best) {
        high = std::exchange(inner, other);
        best = value;
      } else {
        low = std::exchange(high, other);
      }
    }
    return std::exp(inner);
  }

  double prior_stops_ = 0;
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
