#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>

#include "../base/require.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../sums/count_sums.hpp"

namespace dphmm {

/// By default the smaller is 1, and the prior's mean is the series' overall share.
struct BinomialPriors {
  std::optional<double> successes{};
  std::optional<double> failures{};
};

/// y ~ Binomial(trials, share), with each regime's share drawn from Beta(successes, failures).
/// Without trials, y is 0 or 1.
///
/// Parameters: share. Hyperparameters: successes, failures.
class Binomial : public detail::CountModel<2> {
 public:
  explicit Binomial(std::span<const double> y, const BinomialPriors& priors = {},
                    std::span<const double> trials = {})
      : CountModel(y, trials) {
    for (Index t = 0; t < size(); ++t) {
      const double most = trials.empty() ? 1 : trials[t];
      if (most > std::floor(most)) detail::reject_at("a fractional number of trials", t);
      if (y[t] > most) {
        detail::reject_at(
            trials.empty() ? "trials are needed for the count above 1" : "a count above its trials",
            t);
      }
    }
    log_constant_ = sums_->sum_over_points([](Statistics point) {
      return detail::log_rising(failures(point) + 1, point.events) -
             detail::log_gamma(point.events + 1);
    });
    const Statistics all = statistics(0, size());
    guard_ = detail::RoundingGuard(all.exposure);
    const double odds = (all.events + 1) / (failures(all) + 1);
    set_hyperparameters(std::array{priors.successes.value_or(std::max(1.0, odds)),
                                   priors.failures.value_or(std::max(1.0, 1 / odds))});
  }

  [[nodiscard]] DPHMM_INLINE double log_marginal(const Statistics& regime) const {
    return detail::log_beta(values_[0] + regime.events, values_[1] + failures(regime)) -
           log_normalizer_ - guard_(regime.exposure);
  }

  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    const double for_it = rng.gamma(values_[0] + regime.events);
    const double against = rng.gamma(values_[1] + failures(regime));
    parameters[0] = std::min(for_it / (for_it + against), 1 - 0x1p-53);
  }

  [[nodiscard]] static double log_density(const Statistics& regime,
                                          std::span<const double> parameters) {
    return regime.events * std::log(parameters[0]) + failures(regime) * std::log1p(-parameters[0]);
  }

  void set_hyperparameters(std::span<const double> values) {
    detail::require(values.size() == values_.size(), "Binomial has two hyperparameters");
    values_ = {detail::require_positive(values[0], "successes"),
               detail::require_positive(values[1], "failures")};
    log_normalizer_ = detail::log_beta(values_[0], values_[1]);
  }

 private:
  DPHMM_INLINE static double failures(const Statistics& regime) {
    return regime.exposure > regime.events ? regime.exposure - regime.events : 0;
  }
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
