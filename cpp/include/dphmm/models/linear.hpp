// Mean and variance, trend, autoregression and regression: one model with different columns.
#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "../base/interruption.hpp"
#include "../base/require.hpp"
#include "../numerics/math.hpp"
#include "../prior.hpp"
#include "../random.hpp"
#include "../sums/moments.hpp"
#include "columns.hpp"
#include "linear/design.hpp"

namespace dphmm {

struct LinearPriors {
  /// A number is every regime's variance; a prior is that of each regime's own. Default:
  /// inverse-gamma with shape 1, and the noise's variance as its scale.
  Setting variance{};
  /// One number per coefficient, the intercept first. Empty takes defaults that follow the data.
  std::vector<double> prior_mean{};
  std::vector<double> prior_variance{};
  /// The intercept's prior describes y where lags and covariates are at their means; otherwise,
  /// where they are 0. A trend is always taken at the middle of its regime.
  bool centered = true;
};

namespace detail {

/// The variance, then each coefficient's prior mean, then each's prior variance.
inline std::vector<double> linear_hyperparameters(double variance, const LinearPriors& priors,
                                                  std::span<const double> means,
                                                  std::span<const double> variances) {
  std::vector<double> values{variance};
  const auto append = [&](std::span<const double> given, std::span<const double> defaults) {
    require(given.empty() || given.size() == defaults.size(),
            "prior_mean and prior_variance need one number per coefficient");
    for (const double value : given.empty() ? defaults : given) values.push_back(value);
  };
  append(priors.prior_mean, means);
  append(priors.prior_variance, variances);
  return values;
}

inline void require_linear_hyperparameters(std::span<const double> values, std::size_t count) {
  require(values.size() == 2 * count + 1, "wrong number of hyperparameters");
  require_positive(values[0], "variance");
  for (std::size_t j = 0; j < count; ++j) {
    require(std::isfinite(values[1 + j]), "prior_mean must be finite");
    require_positive(values[1 + count + j], "prior_variance");
  }
}

}  // namespace detail

/// y = intercept + coefficients . columns + N(0, variance), all changing between regimes. A row
/// with a missing value or lag adds nothing. Giving `Count`, the number of columns, is faster.
///
/// The prior is conjugate: a coefficient has variance prior_variance * variance / typical, where
/// typical is the variance prior's scale over its shape. Under Jeffreys' prior the coefficients are
/// independent of the variance, as in the paper.
///
/// Parameters: intercept, coefficients, variance. Hyperparameters: typical, the prior means, the
/// prior variances.
template <std::size_t Count = std::dynamic_extent>
class Linear {
  static constexpr std::size_t width = Count == detail::dynamic ? Count : Count + 1;
  using Matrix = detail::Numbers<detail::triangle(width)>;

 public:
  struct Statistics {
    static constexpr std::size_t fetched_together = Count == detail::dynamic ? 0 : 1;
    detail::Moments<width> moments;
    double middle;
  };

  /// A score costs more than the other models', but a lone wild point shows in a block's variance.
  static constexpr Index search_step = 16;

  explicit Linear(std::span<const double> y, const Columns& columns = {},
                  const LinearPriors& priors = {})
      : size_(detail::checked_length(y.size())), count_(columns.count()), trend_(columns.trend) {
    // The prefix sums grow with the square of the count, and their size must not overflow.
    detail::require(std::max(columns.order, count_) <= 10'000,
                    "there are more than 10,000 columns");
    detail::require(Count == detail::dynamic || Count == count_, "wrong number of columns");
    design_ = std::make_shared<const detail::Design<width>>(y, columns, priors.variance);
    const detail::Quantity& variance = design_->variance();
    known_variance_ = !variance.prior;
    proper_ = known_variance_ || variance.prior->proper();
    shape_ = known_variance_ || !proper_ ? 1 : -variance.prior->power();
    origin_ = priors.centered ? design_->centres() : detail::zeros<width>(count_ + 1);
    set_hyperparameters(detail::linear_hyperparameters(
        variance.value, priors, design_->default_means(), design_->default_variances()));
  }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] std::size_t parameter_count() const { return count() + 2; }

  [[nodiscard]] DPHMM_INLINE Statistics statistics(Index start, Index end) const {
    if constexpr (Count == detail::dynamic) {
      detail::Interruption::point(detail::factorization_cost(count_));
    }
    return {design_->sums()(start, end), (start + end - 1) / 2.0};
  }

  [[nodiscard]] DPHMM_INLINE double log_marginal(const Statistics& regime) const {
    const double rows = regime.moments.count;
    const Matrix factor = factorize(regime, 1);
    double determinant = 1 + rows * ratio_[0];
    double log_determinant = 0;
    for (std::size_t j = 0; j < count(); ++j) {
      if (Count == detail::dynamic && determinant > 1e50) {
        log_determinant += detail::fast_log(determinant);
        determinant = 1;
      }
      determinant *= factor[detail::triangle(j) + j] * ratio_[j + 1];
    }
    log_determinant += detail::fast_log(determinant < 1e300 ? determinant : 1e300);
    const double squares = factor.back();
    const double shape = shape_ + rows / 2;
    const double known_weight = known_variance_ ? 1 : 0;  // a branch would not vectorise
    const double known = rows * log_typical_ + std::min(squares / typical_, 1e300);
    const double learned = 2 * (shape * detail::fast_log(shape_ * typical_ + squares / 2) -
                                detail::log_gamma(shape) - log_normalizer_);
    return -0.5 * (rows * detail::log_two_pi + log_determinant + known_weight * known +
                   (1 - known_weight) * learned);
  }

  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    double& variance = parameters.back();
    const double rows = regime.moments.count;
    // With no more rows than coefficients the fit is exact, and Jeffreys' posterior is improper.
    if (proper_ || rows <= static_cast<double>(count() + 1)) {
      const double scale = shape_ * typical_ + factorize(regime, 1).back() / 2;
      variance = known_variance_ ? typical_ : scale / rng.gamma(shape_ + rows / 2);
      draw_coefficients(regime, 1, rng, parameters);
      return;
    }
    const int steps = std::isnan(variance) ? 10 : 1;
    if (std::isnan(variance)) variance = typical_;
    for (int step = 0; step < steps; ++step) {
      draw_coefficients(regime, variance / typical_, rng, parameters);
      const double squares = std::max(residual_squares(regime, parameters), 1e-10 * typical_);
      variance = squares / 2 / rng.gamma(rows / 2);
    }
  }

  [[nodiscard]] double log_density(const Statistics& regime,
                                   std::span<const double> parameters) const {
    const double variance = parameters.back();
    return -0.5 * (regime.moments.count * (detail::log_two_pi + detail::fast_log(variance)) +
                   residual_squares(regime, parameters) / variance);
  }

  [[nodiscard]] std::span<const double> hyperparameters() const { return values_; }

  void set_hyperparameters(std::span<const double> values) {
    detail::require_linear_hyperparameters(values, count() + 1);
    typical_ = values[0];
    log_typical_ = std::log(typical_);
    log_normalizer_ = shape_ * std::log(shape_ * typical_) - detail::log_gamma(shape_);
    mean_ = ratio_ = precision_ = detail::zeros<width>(count() + 1);
    for (std::size_t j = 0; j <= count(); ++j) {
      mean_[j] = values[1 + j];
      ratio_[j] = std::clamp(values[count() + 2 + j] / typical_, 1e-280, 1e280);
      precision_[j] = 1 / ratio_[j];
    }
    values_.assign(values.begin(), values.end());
  }

  [[nodiscard]] bool proper() const { return proper_; }

  /// A trend's prior is placed at the middle of its regime.
  [[nodiscard]] bool depends_on_edges() const { return trend_; }

  /// The value of each column at which the intercept's prior holds.
  [[nodiscard]] std::span<const double> origin() const { return {origin_.data(), count()}; }

 private:
  [[nodiscard]] DPHMM_INLINE std::size_t count() const {
    return Count == detail::dynamic ? count_ : Count;
  }

  [[nodiscard]] DPHMM_INLINE double origin_of(std::size_t j, const Statistics& regime) const {
    const double timed = j == 0 ? static_cast<double>(trend_) : 0;  // a branch would not vectorise
    return timed * regime.middle + (1 - timed) * origin_[j];
  }

  /// L D L' of the posterior's normal equations, bordered by the response, with the intercept
  /// integrated out. Off the diagonal is L, on it D; the last entry is the residual sum of squares.
  /// `weight` multiplies the prior's precision.
  [[nodiscard]] DPHMM_INLINE Matrix factorize(const Statistics& regime, double weight) const {
    const std::size_t last = count();
    const double rows = regime.moments.count;
    const double pull = rows * weight / (weight + rows * ratio_[0]);
    auto offset = detail::zeros<width>(last + 1);
    DPHMM_UNROLLED
    for (std::size_t j = 0; j < last; ++j) {
      offset[j] = regime.moments.mean[j] - origin_of(j, regime);
    }
    offset[last] = regime.moments.mean[last] - mean_[0];
    auto a = detail::zeros<detail::triangle(width)>(detail::triangle(last + 1));
    DPHMM_UNROLLED
    for (std::size_t i = 0; i <= last; ++i) {
      DPHMM_UNROLLED
      for (std::size_t j = 0; j <= i; ++j) {
        const std::size_t entry = detail::triangle(i) + j;
        a[entry] = regime.moments.scatter[entry] + pull * offset[i] * offset[j];
      }
    }
    DPHMM_UNROLLED
    for (std::size_t j = 0; j < last; ++j) {
      const double ridge = weight * precision_[j + 1];
      a[detail::triangle(j) + j] += ridge;
      a[detail::triangle(last) + j] += ridge * mean_[j + 1];
      a.back() += ridge * mean_[j + 1] * mean_[j + 1];
    }
    DPHMM_UNROLLED
    for (std::size_t j = 0; j < last; ++j) {
      // The prior alone makes a pivot this large; only rounding can make it less.
      const double least =
          weight * precision_[j + 1] + 0x1p-50 * regime.moments.scatter[detail::triangle(j) + j];
      double& pivot = a[detail::triangle(j) + j];
      pivot = pivot > least ? pivot : least;
      const double inverse = 1 / pivot;
      DPHMM_UNROLLED
      for (std::size_t i = last; i > j; --i) {
        const double multiplier = a[detail::triangle(i) + j] * inverse;
        DPHMM_UNROLLED
        for (std::size_t k = j + 1; k <= i; ++k) {
          a[detail::triangle(i) + k] -= multiplier * a[detail::triangle(k) + j];
        }
        a[detail::triangle(i) + j] = multiplier;
      }
    }
    a.back() = (a.back() > 0 ? a.back() : 0) + rows * design_->variance_floor();
    return a;
  }

  void draw_coefficients(const Statistics& regime, double weight, Rng& rng,
                         std::span<double> parameters) const {
    const std::size_t last = count();
    const double variance = parameters.back();
    const Matrix factor = factorize(regime, weight);
    double observed_level = regime.moments.mean[last];
    double to_zero = 0;
    for (std::size_t j = last; j-- > 0;) {
      double value =
          factor[detail::triangle(last) + j] +
          std::sqrt(variance) / std::sqrt(factor[detail::triangle(j) + j]) * rng.normal();
      for (std::size_t i = j + 1; i < last; ++i) {
        value -= factor[detail::triangle(i) + j] * parameters[i + 1];
      }
      parameters[j + 1] = value;
      observed_level -= value * (regime.moments.mean[j] - origin_of(j, regime));
      to_zero += value * origin_of(j, regime);
    }
    const double rows = regime.moments.count;
    const double precision = rows + weight * precision_[0];
    parameters[0] = mean_[0] + rows / precision * (observed_level - mean_[0]) +
                    std::sqrt(variance) / std::sqrt(precision) * rng.normal() - to_zero;
  }

  [[nodiscard]] double residual_squares(const Statistics& regime,
                                        std::span<const double> parameters) const {
    const auto weight = [&](std::size_t j) { return j == count() ? 1 : -parameters[j + 1]; };
    double offset = -parameters[0];
    double squares = 0;
    for (std::size_t i = 0; i <= count(); ++i) {
      offset += weight(i) * regime.moments.mean[i];
      for (std::size_t j = 0; j <= i; ++j) {
        squares += (i == j ? 1 : 2) * weight(i) * regime.moments.scatter[detail::triangle(i) + j] *
                   weight(j);
      }
    }
    return std::max(squares, 0.0) + regime.moments.count * offset * offset;
  }

  Index size_;
  std::size_t count_;
  bool trend_;
  bool known_variance_ = false;
  bool proper_ = true;
  std::shared_ptr<const detail::Design<width>> design_;
  std::vector<double> values_;
  detail::Numbers<width> origin_{};
  detail::Numbers<width> mean_{};
  detail::Numbers<width> ratio_{};
  detail::Numbers<width> precision_{};
  double shape_ = 1;
  double typical_ = 1;
  double log_typical_ = 0;
  double log_normalizer_ = 0;
};

using MeanVariance = Linear<0>;

}  // namespace dphmm

#include "../base/restore_macros.inc"
