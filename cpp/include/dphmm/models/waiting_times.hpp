#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "../base/buffer.hpp"
#include "../base/require.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../sums/compensated_sum.hpp"

namespace dphmm {
namespace detail {

/// A number of waits, and their total.
struct Waits {
  double count;
  double time;
};

/// Prefix sums of waiting times. A NaN is missing.
class WaitSums {
 public:
  explicit WaitSums(std::span<const double> y)
      : size_(checked_length(y.size())),
        counts_(make_buffer<Index>(y.size() + 1)),
        times_(make_buffer<CompensatedSum>(y.size() + 1)) {
    Index count = counts_[0] = 0;
    CompensatedSum total = times_[0] = {0, 0};
    for (Index t = 0; t < size_; ++t) {
      if (!std::isnan(y[t])) {
        ++count;
        total.add(checked(y[t], t));
        const double lost = std::abs((total - times_[t]) - y[t]);
        resolution_ = std::max(resolution_, lost / tolerance - y[t]);
      }
      counts_[t + 1] = count;
      times_[t + 1] = total;
    }
    require(count > 0, "every value is missing");
    require(total.rounded > 0, "every waiting time is zero");
    require(mean() >= 1e-120, "the mean waiting time is below 1e-120: rescale the data");
  }

  [[nodiscard]] Index size() const { return size_; }

  [[nodiscard]] DPHMM_INLINE Waits operator()(Index start, Index end) const {
    return {static_cast<double>(counts_[end] - counts_[start]), times_[end] - times_[start]};
  }

  [[nodiscard]] double mean() const { return times_[size_].rounded / counts_[size_]; }

  /// The least time that, added to any one wait, hides what the sums lost of it. They hold two
  /// scales, so this matters only after several waits that are some 1e25 times the rest.
  [[nodiscard]] double resolution() const { return resolution_; }

 private:
  /// A relative error in a regime's time costs about as many nats for each of its points.
  static constexpr double tolerance = 1e-6;

  static double checked(double wait, Index t) {
    if (std::isinf(wait)) reject_at("an infinite waiting time", t);
    if (wait < 0) reject_at("a negative waiting time", t);
    if (wait > 1e120) reject_at("a waiting time beyond 1e120 (rescale the data)", t);
    return wait;
  }

  Index size_;
  Buffer<Index> counts_;
  Buffer<CompensatedSum> times_;
  double resolution_ = 0;
};

}  // namespace detail

struct WaitingTimesPriors {
  std::optional<double> shape{};  ///< Default: 2, so that the mean wait has a finite prior mean.
  std::optional<double> rate{};   ///< Default: puts the prior's mean at the series' overall rate.
};

/// y ~ Exponential(lambda), with each regime's lambda drawn from Gamma(shape, rate).
///
/// Parameters: the mean wait, 1 / lambda. Hyperparameters: shape, rate.
class WaitingTimes {
 public:
  using Statistics = detail::Waits;

  explicit WaitingTimes(std::span<const double> y, const WaitingTimesPriors& priors = {})
      : sums_(std::make_shared<const detail::WaitSums>(y)) {
    const double shape = priors.shape.value_or(2);
    set_hyperparameters(std::array{shape, priors.rate.value_or(shape * sums_->mean())});
  }

  [[nodiscard]] Index size() const { return sums_->size(); }
  [[nodiscard]] static std::size_t parameter_count() { return 1; }

  [[nodiscard]] DPHMM_INLINE Statistics statistics(Index start, Index end) const {
    return (*sums_)(start, end);
  }

  /// Of k waits: Gamma(shape + k) / Gamma(shape) / rate^k / (1 + time / rate)^(shape + k).
  [[nodiscard]] DPHMM_INLINE double log_marginal(const Statistics& regime) const {
    const double shape = values_[0] + regime.count;
    return (detail::log_gamma(shape) - log_gamma_shape_) - regime.count * (log_rate_ + left_out) -
           shape * detail::fast_log(1 + regime.time * inverse_rate_);
  }

  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    parameters[0] = (values_[1] + regime.time) / rng.gamma(values_[0] + regime.count);
  }

  [[nodiscard]] static double log_density(const Statistics& regime,
                                          std::span<const double> parameters) {
    return -regime.count * (detail::fast_log(parameters[0]) + left_out) -
           regime.time / parameters[0];
  }

  [[nodiscard]] double log_constant() const { return left_out * statistics(0, size()).count; }
  [[nodiscard]] std::span<const double> hyperparameters() const { return values_; }

  void set_hyperparameters(std::span<const double> values) {
    detail::require(values.size() == values_.size(), "WaitingTimes has two hyperparameters");
    const double shape = detail::require_positive(values[0], "shape");
    // Within these, every score and draw is finite.
    detail::require(shape >= 1e-100 && shape <= 1e12, "shape must lie in 1e-100..1e12");
    const double rate = detail::require_positive(values[1], "rate");
    detail::require(rate >= 1e-150 && rate <= 1e150, "rate must lie in 1e-150..1e150");
    detail::require(rate >= sums_->resolution(),
                    "the waiting times span too many orders of magnitude for so small a rate");
    values_ = {shape, rate};
    log_gamma_shape_ = detail::log_gamma(shape);
    log_rate_ = std::log(rate);
    inverse_rate_ = 1 / rate;
  }

 private:
  /// Left out of each point's log likelihood. A point whose log marginal is 0 is taken for missing,
  /// and round numbers would give that: a wait of 0 does when shape equals rate.
  static constexpr double left_out = -detail::log_two_pi;

  std::shared_ptr<const detail::WaitSums> sums_;
  std::array<double, 2> values_{};
  double log_gamma_shape_ = 0;
  double log_rate_ = 0;
  double inverse_rate_ = 0;
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
