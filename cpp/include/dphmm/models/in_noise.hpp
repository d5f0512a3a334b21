#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "../base/require.hpp"
#include "../noise.hpp"
#include "../numerics/math.hpp"
#include "../numerics/noise.hpp"
#include "../prior.hpp"
#include "../random.hpp"
#include "../sums/whitened_sums.hpp"
#include "../target/any_model.hpp"
#include "linear.hpp"

namespace dphmm {

/// y = level + slope * time + Noise, where the slope is there only with a `Trend`. The noise's
/// shape holds for the whole series. Its variance, and the priors, are as in Linear.
///
/// Parameters: the line's value at time 0, the slope, the variance. Hyperparameters: those of
/// Linear.
template <bool Trend = false>
class InNoise {
  static constexpr std::size_t count = Trend ? 2 : 1;
  static constexpr std::size_t width = count + 1;
  using Matrix = std::array<double, detail::triangle(width)>;

 public:
  struct Statistics {
    static constexpr std::size_t fetched_together = Trend ? 2 : 4;
    typename detail::WhitenedSums<width>::Ends ends;
    double middle;
  };

  static constexpr Index search_step = 16;

  explicit InNoise(std::span<const double> y, const Noise& noise, const LinearPriors& priors = {})
      : size_(detail::checked_length(y.size())) {
    const detail::Gains gains(noise, y.size());
    const auto all = moments(y, gains);
    slope_ = Trend && all.scatter[0] > 0 ? all.scatter[1] / all.scatter[0] : 0;
    centre_ = all.mean[1] - slope_ * all.mean[0];
    sums_ = std::make_shared<const detail::WhitenedSums<width>>(y, noise, centre_, slope_);

    const double step = detail::noise_sd(size_, [y](Index t) { return y[t]; });
    const auto variance = detail::resolve_variance(priors.variance, detail::usable_square(step));
    known_variance_ = !variance.prior;
    detail::require(known_variance_ || variance.prior->proper(),
                    "under correlated or drifting noise, the variance's prior must be proper");
    shape_ = known_variance_ ? 1 : -variance.prior->power();

    const double in_noise = variance.value * (1 - noise.wander + gains.initial());
    const double level = std::max(all.scatter[2] / all.count, 4 * in_noise);
    const double span = std::clamp(gains.time(size_ - 1) - gains.time(0) + 1, 1.0, 100.0);
    const std::array means{all.mean[1], 0.0};
    const std::array variances{level, level * detail::square(slope_reach / span)};
    set_hyperparameters(detail::linear_hyperparameters(
        variance.value, priors, {means.data(), count}, {variances.data(), count}));
  }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] static std::size_t parameter_count() { return count + 1; }

  [[nodiscard]] DPHMM_INLINE Statistics statistics(Index start, Index end) const {
    const double middle =
        Trend ? (sums_->time(start) + sums_->time(std::max(end - 1, start))) / 2 : 0;
    return {(*sums_)(start, end), middle};
  }

  [[nodiscard]] DPHMM_INLINE double log_marginal(const Statistics& regime) const {
    return known_variance_ ? marginal<true>(regime) : marginal<false>(regime);
  }

  void draw(const Statistics& statistics, Rng& rng, std::span<double> parameters) const {
    const Regime regime(statistics);
    const Matrix factor = factorize(regime);
    const double scale = shape_ * typical_ + factor.back() / 2;
    const double variance =
        known_variance_ ? typical_ : scale / rng.gamma(shape_ + regime.sums.count / 2);
    const auto drawn = [&](std::size_t j) {
      return factor[detail::triangle(count) + j] +
             std::sqrt(variance / factor[detail::triangle(j) + j]) * rng.normal();
    };
    parameters[0] = values_[1] + drawn(0);
    if constexpr (Trend) {
      const double slope = drawn(1);
      parameters[1] = values_[2] + slope;
      parameters[0] -= factor[1] * slope + parameters[1] * regime.middle;
    }
    parameters[count] = variance;
  }

  [[nodiscard]] double log_density(const Statistics& statistics,
                                   std::span<const double> parameters) const {
    const Regime regime(statistics);
    const double slope = Trend ? parameters[1] : 0;
    const double variance = parameters[count];
    const double squares = about(regime, parameters[0] + slope * regime.middle, slope).back();
    return -0.5 *
           (regime.sums.count * (detail::log_two_pi + std::log(variance)) +
            regime.sums.log_determinant + std::log(regime.sums.restart) + squares / variance);
  }

  [[nodiscard]] std::span<const double> hyperparameters() const { return values_; }

  void set_hyperparameters(std::span<const double> values) {
    detail::require_linear_hyperparameters(values, count);
    std::ranges::copy(values, values_.begin());
    typical_ = values[0];
    floor_ = sums_->rounding();
    log_typical_ = std::log(known_variance_ ? std::max(typical_, floor_) : typical_);
    log_normalizer_ = shape_ * std::log(shape_ * typical_) - detail::log_gamma(shape_);
    for (std::size_t j = 0; j < count; ++j) {
      ratio_[j] = std::clamp(values[1 + count + j] / typical_, 1e-100, 1e100);
    }
  }

  /// A regime's points are not independent given its parameters.
  [[nodiscard]] static bool depends_on_edges() { return true; }

 private:
  template <Model>
  friend class detail::Erased;

  struct Regime {
    DPHMM_INLINE explicit Regime(const Statistics& statistics)
        : sums(detail::WhitenedSums<width>::whitened(statistics.ends)), middle(statistics.middle) {}

    detail::Whitened<width> sums;
    double middle;
  };

  template <bool Known>
  [[nodiscard]] DPHMM_INLINE double marginal(const Statistics& statistics) const {
    const Regime regime(statistics);
    const double rows = regime.sums.count;
    const Matrix factor = factorize(regime);
    double determinant = regime.sums.restart * factor[0] * ratio_[0];
    if constexpr (Trend) determinant *= factor[2] * ratio_[1];
    const double squares = factor.back();
    double misfit = 0;
    if constexpr (Known) {
      misfit = rows * log_typical_ + squares / std::max(typical_, floor_);
    } else {
      const double shape = shape_ + rows / 2;
      const double scale = shape_ * typical_ + (squares + rows * floor_) / 2;
      misfit = 2 * (shape * detail::fast_log(scale) - detail::log_gamma(shape) - log_normalizer_);
    }
    return -0.5 * (rows * detail::log_two_pi + regime.sums.log_determinant +
                   detail::fast_log(determinant) + misfit);
  }

  /// A slope's prior SD moves the level by this many of its SDs over the series, or over 100 steps.
  static constexpr double slope_reach = 2;

  /// Of the time and y.
  static detail::Moments<2> moments(std::span<const double> y, const detail::Gains& gains) {
    auto all = detail::Moments<2>::empty(2);
    const auto n = static_cast<Index>(y.size());
    constexpr Index block = 256;
    for (Index t = 0; t < n;) {
      // Sums about a block's first point keep their digits, and need no division for each.
      std::array<double, 2> origin{};
      std::array<double, 2> totals{};
      std::array<double, 3> products{};
      double rows = 0;
      for (const Index end = t + std::min(block, n - t); t < end; ++t) {
        if (std::isnan(y[t])) continue;
        if (!(std::abs(y[t]) <= 1e120)) {
          detail::reject_at("a value beyond 1e120 (rescale the data)", t);
        }
        if (rows == 0) origin = {gains.time(t), y[t]};
        const double time = gains.time(t) - origin[0];
        const double value = y[t] - origin[1];
        totals = {totals[0] + time, totals[1] + value};
        products = {products[0] + time * time, products[1] + time * value,
                    products[2] + value * value};
        rows += 1;
      }
      if (rows == 0) continue;
      const double time = totals[0] / rows;
      const double value = totals[1] / rows;
      all.merge({rows,
                 {origin[0] + time, origin[1] + value},
                 {products[0] - time * totals[0], products[1] - time * totals[1],
                  products[2] - value * totals[1]}});
    }
    detail::require(all.count > 0, "every value is missing");
    return all;
  }

  /// The Gram matrix of 1, the time from the middle, and y less the line through `level` there.
  [[nodiscard]] DPHMM_INLINE Matrix about(const Regime& regime, double level,
                                          [[maybe_unused]] double slope) const {
    Matrix a = regime.sums.gram;
    const double offset = level - centre_ - slope_ * regime.middle;
    if constexpr (Trend) {
      a[2] -= regime.middle * (2 * a[1] - regime.middle * a[0]);
      a[1] -= regime.middle * a[0];
      a[4] -= regime.middle * a[3];
      const double excess = slope - slope_;
      const double with_one = a[3] - offset * a[0] - excess * a[1];
      const double with_time = a[4] - offset * a[1] - excess * a[2];
      a[5] -= offset * (a[3] + with_one) + excess * (a[4] + with_time);
      a[3] = with_one;
      a[4] = with_time;
    } else {
      const double with_one = a[1] - offset * a[0];
      a[2] -= offset * (a[1] + with_one);
      a[1] = with_one;
    }
    return a;
  }

  /// L D L' of the posterior's normal equations about the prior's mean, bordered by the response.
  /// Off the diagonal is L, on it D; the last entry is the residual sum of squares.
  [[nodiscard]] DPHMM_INLINE Matrix factorize(const Regime& regime) const {
    Matrix a = about(regime, values_[1], Trend ? values_[2] : 0);
    DPHMM_UNROLLED
    for (std::size_t j = 0; j < count; ++j) {
      double& pivot = a[detail::triangle(j) + j];
      pivot = (pivot > 0 ? pivot : 0) + 1 / ratio_[j];
      DPHMM_UNROLLED
      for (std::size_t i = count; i > j; --i) {
        const double multiplier = a[detail::triangle(i) + j] / pivot;
        DPHMM_UNROLLED
        for (std::size_t k = j + 1; k <= i; ++k) {
          a[detail::triangle(i) + k] -= multiplier * a[detail::triangle(k) + j];
        }
        a[detail::triangle(i) + j] = multiplier;
      }
    }
    a.back() = a.back() > 0 ? a.back() : 0;
    return a;
  }

  Index size_;
  std::shared_ptr<const detail::WhitenedSums<width>> sums_;
  std::array<double, 2 * count + 1> values_{};
  std::array<double, count> ratio_{};
  bool known_variance_ = false;
  double centre_ = 0;
  double slope_ = 0;
  double shape_ = 1;
  double typical_ = 1;
  double floor_ = 0;  ///< The least variance at which rounding is worth less than a nat.
  double log_typical_ = 0;
  double log_normalizer_ = 0;
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
