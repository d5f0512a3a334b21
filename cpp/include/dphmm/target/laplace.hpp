// Laplace's approximation to the posterior of alpha, beta and the variance, given a partition.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "../random.hpp"
#include "concentration_mode.hpp"
#include "target.hpp"

namespace dphmm::detail {

/// The logs of alpha, beta and the variance.
using LogValues = std::array<double, 3>;

inline LogValues log_values(const Target& target) {
  return {std::log(target.lengths().alpha()), std::log(target.lengths().beta()),
          std::log(target.model().variance().value)};
}

/// Target::log_shared(), as a density of the logs of what is learned.
inline double log_shared_of_logs(const Target& target) {
  const Quantity variance = target.model().variance();
  return target.log_shared() + target.concentrations().log_jacobian() +
         (variance.prior ? std::log(variance.value) : 0);
}

/// It has the posterior's mode and about its curvature, but logistic tails, which are safer to
/// propose from. What is fixed stays at its value.
class Laplace {
 public:
  /// The target's values should be about their mode for the partition.
  Laplace(const Target& target, const Partition& partition) : mode_(log_values(target)) {
    constexpr double least_curvature = 0.1;
    const Concentrations& at = target.concentrations();
    const Slopes s = slopes(at, partition, ModeOf::logs);
    const double uu = std::max(least_curvature, s.uu);
    shear_ = s.uv / uu;
    if (at.alpha.prior) sds_[0] = 1 / std::sqrt(uu);
    if (at.beta.prior) sds_[1] = 1 / std::sqrt(std::max(least_curvature, s.vv - shear_ * s.uv));
    if (target.model().learns_variance()) sds_[2] = target.model().log_variance_sd();
    for (const double sd : sds_) log_volume_ += sd > 0 ? std::log(sd) : 0;
  }

  [[nodiscard]] const LogValues& mode() const { return mode_; }

  /// From the mode, in SDs.
  [[nodiscard]] double distance(const LogValues& values) const {
    const auto z = standardized(values);
    return std::hypot(z[0], z[1], z[2]);
  }

  /// Up to a constant that depends only on which are learned.
  [[nodiscard]] double log_density(const LogValues& values) const {
    double exponent = 0;
    double product = 1;
    for (const double z : standardized(values)) {
      const double scaled = std::abs(z) / scale_per_sd;
      exponent += scaled;
      product *= 1 + fast_exp(-scaled);
    }
    return -exponent - 2 * fast_log(product) - log_volume_;
  }

  [[nodiscard]] LogValues draw(Rng& rng) const {
    LogValues values = mode_;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double u = rng.uniform();
      values[i] += sds_[i] * scale_per_sd * std::log(u / (1 - u));
    }
    values[0] -= shear_ * (values[1] - mode_[1]);
    return values;
  }

 private:
  /// At 0.55 a logistic's SD is 1.
  static constexpr double scale_per_sd = 0.55;

  [[nodiscard]] std::array<double, 3> standardized(const LogValues& values) const {
    std::array<double, 3> z{};
    for (std::size_t i = 0; i < z.size(); ++i) z[i] = values[i] - mode_[i];
    z[0] += shear_ * z[1];
    for (std::size_t i = 0; i < z.size(); ++i) z[i] = sds_[i] > 0 ? z[i] / sds_[i] : 0;
    return z;
  }

  LogValues mode_;
  std::array<double, 3> sds_{};  ///< That of alpha is given beta. It is 0 for one that is fixed.
  double shear_ = 0;             ///< How log alpha falls with log beta.
  double log_volume_ = 0;        ///< The log of the product of the SDs.
};

}  // namespace dphmm::detail
