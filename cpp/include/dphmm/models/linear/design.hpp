#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <variant>
#include <vector>

#include "../../base/interruption.hpp"
#include "../../numerics/noise.hpp"
#include "../../prior.hpp"
#include "../../sums/moment_sums.hpp"
#include "../columns.hpp"
#include "local_fits.hpp"

namespace dphmm::detail {

/// The rows of a linear model, the response last, and the default priors that their scales suggest.
template <std::size_t Width>
class Design {
 public:
  Design(std::span<const double> y, const Columns& columns, const Setting& variance)
      : noise_(noise_sd(static_cast<Index>(y.size()), [y](Index t) { return y[t]; })),
        variance_(resolve_variance(variance, usable_square(noise_))),
        sums_(summed(y, columns, std::min(noise_ / 16, std::sqrt(variance_.value)))) {
    const auto n = static_cast<Index>(y.size());
    const Moments<Width> all = sums_(0, n);
    const std::size_t last = columns.count();
    const auto spread = [&](std::size_t j) {
      return all.scatter[triangle(j) + j] / std::max(all.count, 1.0);
    };
    const auto observed = std::ranges::find_if(y, [](double value) { return !std::isnan(value); });
    require(observed != y.end(), "every value is missing");
    const double centre = all.count > 0 ? all.mean[last] : *observed;
    const double level = std::max(spread(last), 4 * variance_.value);
    const auto block = static_cast<Index>(8 + 4 * (columns.order + columns.covariates.size()));
    const LocalFits local = local_fits(sums_, n, block, 1e-7 * square(noise_));
    if (std::holds_alternative<std::monostate>(variance)) {
      const double most = quiet_allowance(columns) * local.quiet_variance;
      variance_ = resolve_variance({}, std::clamp(most, 1e-4 * variance_.value, variance_.value));
    }
    centres_ = all.mean;
    default_means_.assign(last + 1, 0);
    default_means_[0] = centre;
    default_variances_.push_back(level);
    if (columns.trend) {
      const double gentle = level * square(slope_reach / std::min(n, 100));
      default_variances_.push_back(std::max(gentle, 4 * local.squared_slope));
    }
    for (std::size_t lag = 0; lag < columns.order; ++lag) {
      centres_[default_variances_.size() - 1] = centre;
      if (lag == 0) default_means_[default_variances_.size()] = first_lag_mean;
      default_variances_.push_back(lag_variance);
    }
    for (std::size_t j = default_variances_.size() - 1; j < last; ++j) {
      const double size = spread(j) > 0 ? spread(j) : std::max(square(all.mean[j]), 1.0);
      default_variances_.push_back(std::clamp(level / size, 1e-280, 1e280));
    }
    if (last > 0) variance_floor_ = rounding_floor(y);
  }

  [[nodiscard]] const MomentSums<Width>& sums() const { return sums_; }
  [[nodiscard]] const Quantity& variance() const { return variance_; }
  [[nodiscard]] const Numbers<Width>& centres() const { return centres_; }
  [[nodiscard]] const std::vector<double>& default_means() const { return default_means_; }
  [[nodiscard]] const std::vector<double>& default_variances() const { return default_variances_; }
  [[nodiscard]] double variance_floor() const { return variance_floor_; }

 private:
  /// A slope's prior SD moves the level by this many of its SDs over the series, or over 100 points
  /// of a longer one, whose regimes may be as short as those of any other.
  static constexpr double slope_reach = 2;

  /// The default variance's scale is at most this many times the quietest blocks', so that a quiet
  /// regime's estimate is not swamped. With a trend or lags it may stay nearer the size of a step,
  /// or each faint kink of a smooth series would be a change; steps of covariates say nothing.
  static double quiet_allowance(const Columns& columns) {
    if (!columns.covariates.empty()) return 3;
    return columns.count() == 0 ? 16 : 100;
  }

  /// The first lag's prior covers both independent noise and a random walk.
  static constexpr double first_lag_mean = 0.5;
  static constexpr double lag_variance = 0.25;

  static MomentSums<Width> summed(std::span<const double> y, const Columns& columns, double noise) {
    const auto n = static_cast<Index>(y.size());
    const std::size_t first_lag = columns.trend ? 1 : 0;
    const std::size_t first_covariate = first_lag + columns.order;
    auto resolution = zeros<Width>(columns.count() + 1);
    std::ranges::fill(resolution, noise);
    if (columns.trend) resolution[0] = 4;
    for (std::size_t j = 0; j < columns.covariates.size(); ++j) {
      const std::span<const double> x = columns.covariates[j];
      require(x.size() == y.size(), "each covariate must be as long as the series");
      resolution[first_covariate + j] = noise_sd(n, [x](Index t) { return x[t]; }) / 16;
    }
    return {n, resolution, [&, y](Index t, Numbers<Width>& row) {
              if constexpr (Width == dynamic) Interruption::point(row.size() * row.size());
              for (std::size_t j = 0; j + 1 < row.size(); ++j) {
                if (j < first_lag) {
                  row[j] = t;
                } else if (j < first_covariate) {
                  const Index earlier = t - 1 - static_cast<Index>(j - first_lag);
                  row[j] = earlier >= 0 ? y[earlier] : not_a_number;
                } else {
                  row[j] = columns.covariates[j - first_covariate][t];
                }
              }
              row.back() = y[t];
            }};
  }

  /// Along a steady drift, the residual sum of squares is what is left of a far larger one, and the
  /// log likelihood multiplies its relative error by n. Added to each row's square, this keeps that
  /// error below a nat.
  static double rounding_floor(std::span<const double> y) {
    std::vector<double> steps;
    const std::size_t stride = 1 + y.size() / 256;
    for (std::size_t t = stride; t < y.size(); t += stride) {
      if (!std::isnan(y[t] - y[t - stride])) steps.push_back(y[t] - y[t - stride]);
    }
    if (steps.size() < 16) return 0;
    const double rise = median(steps) * static_cast<double>(steps.size());
    return 0x1p-50 * static_cast<double>(y.size()) * rise * rise / 12;
  }

  double noise_;
  Quantity variance_;
  MomentSums<Width> sums_;
  Numbers<Width> centres_{};
  std::vector<double> default_means_;
  std::vector<double> default_variances_;
  double variance_floor_ = 0;
};

}  // namespace dphmm::detail
