#pragma once

#include "base/hide_macros.inc"

#include <cmath>
#include <cstddef>
#include <optional>
#include <variant>

#include "base/require.hpp"
#include "numerics/math.hpp"

namespace dphmm {

namespace detail {
template <std::size_t Size>
class Proposals;
}

/// A prior on a positive number. Its density is proportional to
/// x^(power - 1) exp(-rate x - scale / x).
class Prior {
 public:
  static Prior gamma(double shape, double rate) {
    return {shape, rate, 0, normalizer(shape, detail::require_positive(rate, "a prior's rate"))};
  }
  static Prior inverse_gamma(double shape, double scale) {
    return {-shape, 0, scale,
            normalizer(shape, detail::require_positive(scale, "a prior's scale"))};
  }
  static Prior flat() { return {1, 0, 0, 0}; }
  static Prior jeffreys() { return {0, 0, 0, 0}; }

  [[nodiscard]] double power() const { return power_; }
  [[nodiscard]] double rate() const { return rate_; }
  [[nodiscard]] double scale() const { return scale_; }
  [[nodiscard]] bool proper() const { return rate_ > 0 || scale_ > 0; }

  [[nodiscard]] double log_density(double x) const {
    // The commonest priors are exponential, and need no log.
    const double power_term = power_ == 1 ? 0 : (power_ - 1) * std::log(x);
    return log_normalizer_ + power_term - rate_ * x - scale_ / x;
  }

 private:
  template <std::size_t>
  friend class detail::Proposals;

  Prior(double power, double rate, double scale, double log_normalizer)
      : power_(power), rate_(rate), scale_(scale), log_normalizer_(log_normalizer) {}

  static double normalizer(double shape, double factor) {
    detail::require_positive(shape, "a prior's shape");
    return shape * std::log(factor) - detail::log_gamma(shape);
  }

  double power_;
  double rate_;
  double scale_;
  double log_normalizer_;
};

/// A number fixes a quantity, a prior learns it, and `{}` takes a default that follows the data.
using Setting = std::variant<std::monostate, double, Prior>;

namespace detail {

/// The x at which the density of log x peaks, or `otherwise` for an improper prior.
inline double typical_value(const Prior& prior, double otherwise) {
  if (prior.rate() > 0) return prior.power() / prior.rate();
  return prior.scale() > 0 ? -prior.scale() / prior.power() : otherwise;
}

/// A positive quantity's current value, and its prior if it is learned.
struct Quantity {
  double value;
  std::optional<Prior> prior;

  static Quantity resolve(const Setting& setting, const Prior& by_default, const char* name) {
    if (const double* number = std::get_if<double>(&setting)) {
      return {require_positive(*number, name), std::nullopt};
    }
    const Prior* given = std::get_if<Prior>(&setting);
    const Prior& prior = given != nullptr ? *given : by_default;
    return {typical_value(prior, typical_value(by_default, 1)), prior};
  }

  [[nodiscard]] double log_prior() const { return prior ? prior->log_density(value) : 0; }
};

/// Only priors of the inverse-gamma family are conjugate to a variance.
inline Quantity resolve_variance(const Setting& setting, double noise_variance) {
  const auto variance =
      Quantity::resolve(setting, Prior::inverse_gamma(1, noise_variance), "variance");
  require(!variance.prior || variance.prior->power() <= 0,
          "variance takes a number, an inverse-gamma prior or Jeffreys' prior");
  return variance;
}

}  // namespace detail
}  // namespace dphmm

#include "base/restore_macros.inc"
