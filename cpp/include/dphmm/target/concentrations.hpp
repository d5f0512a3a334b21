#pragma once

#include <algorithm>
#include <cmath>
#include <variant>

#include "../options.hpp"
#include "../prior.hpp"
#include "length_prior.hpp"
#include "partition.hpp"

namespace dphmm::detail {

/// alpha and beta, with their priors.
struct Concentrations {
  Quantity alpha;
  Quantity beta;
  bool last_finished = false;  ///< The paper's form of their posterior.

  /// alpha is a length, so its default has mean n; its shape keeps it off 0, where bursts of tiny
  /// regimes are cheap. The paper's sampler keeps the paper's priors, to which its unit random walk
  /// is matched. Chib's default expects equal regimes.
  static Concentrations resolve(const Options& options, Index n) {
    const Prior unit = Prior::gamma(1, 1);
    if (options.method == Method::chib) {
      const auto number = [](const Setting& setting, double by_default, const char* name) {
        const double* given = std::get_if<double>(&setting);
        return Quantity{require_positive(given != nullptr ? *given : by_default, name), {}};
      };
      const Quantity beta = number(options.beta, 0.1, "beta");
      const double equal = beta.value * n / (options.n_changes.value_or(0) + 1);
      return {number(options.alpha, equal, "alpha"), beta};
    }
    const bool paper = options.method == Method::boundary;
    const Prior by_length = Prior::gamma(4, 4.0 / n);
    return {Quantity::resolve(options.alpha, paper ? unit : by_length, "alpha"),
            Quantity::resolve(options.beta, unit, "beta"), paper};
  }

  /// Outside these bounds the length prior loses its digits.
  static bool in_range(double a, double b) {
    return std::min(a, b) > 1e-100 && a < 1e30 && b < 1e12;
  }
  [[nodiscard]] bool in_range() const { return in_range(alpha.value, beta.value); }

  [[nodiscard]] bool learned() const { return alpha.prior || beta.prior; }
  [[nodiscard]] LengthPrior lengths() const { return {alpha.value, beta.value}; }
  [[nodiscard]] double log_prior() const { return alpha.log_prior() + beta.log_prior(); }

  [[nodiscard]] double log_posterior(const Partition& partition) const {
    return in_range() ? log_prior() + lengths().total(partition, last_finished) : -infinity;
  }

  /// Turns a density of the learned ones into the density of their logs.
  [[nodiscard]] double log_jacobian() const {
    return (alpha.prior ? std::log(alpha.value) : 0) + (beta.prior ? std::log(beta.value) : 0);
  }

  [[nodiscard]] Concentrations with(double a, double b) const {
    return {{a, alpha.prior}, {b, beta.prior}, last_finished};
  }

  /// Moves the logs of the learned ones.
  [[nodiscard]] Concentrations moved(double alpha_step, double beta_step) const {
    return with(alpha.prior && alpha_step != 0 ? alpha.value * std::exp(alpha_step) : alpha.value,
                beta.prior ? beta.value * std::exp(beta_step) : beta.value);
  }
};

}  // namespace dphmm::detail
