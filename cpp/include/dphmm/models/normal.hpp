#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "../base/require.hpp"
#include "../numerics/math.hpp"
#include "../numerics/noise.hpp"
#include "../prior.hpp"
#include "../random.hpp"
#include "../sums/moment_sums.hpp"
#include "../target/any_model.hpp"
#include "../target/partition.hpp"

namespace dphmm {

struct NormalPriors {
  /// Default: inverse-gamma with shape 1, and the noise's variance as its scale.
  Setting variance{};
  /// Default: the mean of the series.
  std::optional<double> prior_mean{};
  /// Default: the variance of the series, and at least four times the noise's, since changes that
  /// are small beside the noise would be free.
  std::optional<double> prior_variance{};
};

/// y ~ N(mean, variance), with one variance for the series and regime means drawn from
/// N(prior_mean, prior_variance). NaN is missing.
///
/// Parameters: mean. Hyperparameters: variance, prior_mean, prior_variance.
class Normal {
 public:
  using Statistics = detail::Moments<1>;

  static constexpr Index search_step = 16;

  explicit Normal(std::span<const double> y, const NormalPriors& priors = {})
      : size_(detail::checked_length(y.size())) {
    const double noise = detail::noise_sd(size_, [y](Index t) { return y[t]; });
    const auto variance = detail::resolve_variance(priors.variance, detail::usable_square(noise));
    variance_prior_ = variance.prior;
    sums_ = std::make_shared<const detail::MomentSums<1>>(
        size_, std::array{std::min(noise, std::sqrt(variance.value))},
        [y](Index t, std::array<double, 1>& row) { row[0] = y[t]; });
    const Statistics all = statistics(0, size_);
    detail::require(all.count > 0, "every value is missing");
    observed_ = all.count;
    const double typical = variance.prior ? noise * noise : variance.value;
    const double spread = std::max(all.scatter[0] / all.count, 4 * typical);
    set_hyperparameters(std::array{typical, priors.prior_mean.value_or(all.mean[0]),
                                   priors.prior_variance.value_or(spread)});
  }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] static std::size_t parameter_count() { return 1; }

  [[nodiscard]] DPHMM_INLINE Statistics statistics(Index start, Index end) const {
    return (*sums_)(start, end);
  }

  /// The regime's average is N(prior_mean, prior_variance + variance / count); its scatter is
  /// independent of that.
  [[nodiscard]] DPHMM_INLINE double log_marginal(const Statistics& regime) const {
    return marginal_given(regime, precision_, ratio_, log_scale_);
  }

  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    parameters[0] = regime.mean[0] + error(regime, rng.normal());
  }

  [[nodiscard]] double log_density(const Statistics& regime,
                                   std::span<const double> parameters) const {
    const double squares =
        regime.scatter[0] + regime.count * detail::square(regime.mean[0] - parameters[0]);
    return -0.5 * (regime.count * log_scale_ + squares * precision_);
  }

  [[nodiscard]] std::span<const double> hyperparameters() const { return values_; }

  void set_hyperparameters(std::span<const double> values) {
    detail::require(values.size() == values_.size(), "Normal has three hyperparameters");
    detail::require(std::isfinite(values[1]), "prior_mean must be finite");
    values_ = {detail::require_positive(values[0], "variance"), values[1],
               detail::require_positive(values[2], "prior_variance")};
    set_variance(values_[0]);
  }

  [[nodiscard]] bool proper() const { return !variance_prior_ || variance_prior_->proper(); }

 private:
  template <Model>
  friend class detail::Erased;

  [[nodiscard]] DPHMM_INLINE double marginal_given(const Statistics& regime, double precision,
                                                   double ratio, double log_scale) const {
    const double inflation = 1 + regime.count * ratio;
    const double offset = regime.mean[0] - values_[1];
    const double squares = regime.scatter[0] + regime.count * offset * offset / inflation;
    return -0.5 * (regime.count * log_scale + detail::fast_log(inflation) + squares * precision);
  }

  /// log_marginal() of many regimes, rearranged to load two numbers an edge and divide once.
  /// Returns how many it did: it stops at a batch whose sums are not plain.
  std::size_t fast_log_marginals(const Index* starts, const Index* ends,
                                 std::span<double> out) const {
    std::size_t done = 0;
    detail::vectorized([=, this, &done] {
      const double* const sums = sums_->sums();
      const double ratio = ratio_;
      const double precision = precision_;
      const double log_scale = log_scale_;
      constexpr std::size_t batch = 128;
      std::array<double, 2 * batch> gathered;
      for (std::size_t first = 0; first < out.size(); done = first) {
        const std::size_t size = std::min(batch, out.size() - first);
        const auto* const centre = sums_->plain_centre(starts + first, ends + first, size);
        if (centre == nullptr) return;
        const double offset = (*centre)[0] - values_[1];
        for (std::size_t i = 0; i < size; ++i) {
          const double* lower = sums + 2 * static_cast<std::ptrdiff_t>(starts[first + i]);
          const double* upper = sums + 2 * static_cast<std::ptrdiff_t>(ends[first + i]);
          gathered[2 * i] = upper[0] - lower[0];
          gathered[2 * i + 1] = upper[1] - lower[1];
        }
        // The next batch arrives while this one is worked on.
        for (std::size_t i = first + size; i < std::min(first + 2 * size, out.size()); ++i) {
          detail::prefetch(sums + 2 * static_cast<std::ptrdiff_t>(ends[i]));
        }
        for (std::size_t i = 0; i < size; ++i) {
          const double count = ends[first + i] - starts[first + i];
          const double total = gathered[2 * i];
          const double inflation = 1 + count * ratio;
          const double shrink = 1 / (count * inflation);
          const double squares = gathered[2 * i + 1] - total * total * (inflation * shrink) +
                                 detail::square(total + count * offset) * shrink;
          out[first + i] =
              -0.5 * (count * log_scale + detail::fast_log(inflation) + squares * precision);
        }
        first += size;
      }
    });
    return done;
  }

  [[nodiscard]] detail::Quantity variance() const { return {values_[0], variance_prior_}; }

  void set_variance(double variance) {
    values_[0] = std::clamp(variance, 1e-280, 1e280);
    precision_ = 1 / values_[0];
    ratio_ = std::min(values_[2] * precision_, 1e270);
    log_scale_ = detail::log_two_pi + std::log(values_[0]);
  }

  struct Regimes {
    static constexpr std::size_t most = 64;
    std::array<double, most> count;
    std::array<double, most> mean;
    std::array<double, most> scatter;
  };

  /// statistics() of `size` regimes, in vector instructions where their sums are plain.
  DPHMM_INLINE void gather(const Index* starts, const Index* ends, std::size_t size,
                           Regimes& out) const {
    const auto* const centre = sums_->plain_centre(starts, ends, size);
    if (centre == nullptr) {
      for (std::size_t i = 0; i < size; ++i) {
        const Statistics regime = statistics(starts[i], ends[i]);
        out.count[i] = regime.count;
        out.mean[i] = regime.mean[0];
        out.scatter[i] = regime.scatter[0];
      }
      return;
    }
    for (std::size_t i = 0; i < size; ++i) {
      const double* lower = sums_->sums() + 2 * static_cast<std::ptrdiff_t>(starts[i]);
      const double* upper = sums_->sums() + 2 * static_cast<std::ptrdiff_t>(ends[i]);
      out.mean[i] = upper[0] - lower[0];
      out.scatter[i] = upper[1] - lower[1];
    }
    const double origin = (*centre)[0];
    for (std::size_t i = 0; i < size; ++i) {
      out.count[i] = ends[i] - starts[i];
      const double mean = out.mean[i] / (out.count[i] > 1 ? out.count[i] : 1);
      out.scatter[i] -= mean * out.mean[i];
      out.mean[i] = origin + mean;
    }
  }

  void scatters(const Index* starts, const Index* ends, std::span<double> out) const {
    detail::vectorized([=, this] {
      Regimes regimes;
      for (std::size_t first = 0; first < out.size(); first += Regimes::most) {
        const std::size_t size = std::min(Regimes::most, out.size() - first);
        gather(starts + first, ends + first, size, regimes);
        std::copy_n(regimes.scatter.begin(), size, &out[first]);
      }
    });
  }

  void log_marginals_at(const Index* starts, const Index* ends, const double* precisions,
                        const double* log_precisions, std::span<double> out) const {
    detail::vectorized([=, this] {
      const double prior_variance = values_[2];
      Regimes regimes;
      for (std::size_t first = 0; first < out.size(); first += Regimes::most) {
        const std::size_t size = std::min(Regimes::most, out.size() - first);
        gather(starts + first, ends + first, size, regimes);
        for (std::size_t i = 0; i < size; ++i) {
          const double precision = precisions[first + i];
          const double ratio = prior_variance * precision;
          regimes.scatter[i] = marginal_given(
              {regimes.count[i], {regimes.mean[i]}, {regimes.scatter[i]}}, precision,
              ratio < 1e270 ? ratio : 1e270, detail::log_two_pi - log_precisions[first + i]);
        }
        std::copy_n(regimes.scatter.begin(), size, &out[first]);
      }
    });
  }

  /// Draws each regime's mean, a batch at a time, and calls use(the batch's first, its regimes,
  /// each mean less its average).
  template <class Use>
  void draw_errors(const Index* starts, const Index* ends, std::size_t count, Rng& rng,
                   const Use& use) const {
    detail::vectorized([&] {
      Regimes regimes;
      std::array<double, Regimes::most> errors;
      Rng local = rng;  // stays in registers
      for (std::size_t first = 0; first < count; first += Regimes::most) {
        const std::size_t size = std::min(Regimes::most, count - first);
        for (std::size_t i = 0; i < size; ++i) {
          detail::prefetch(sums_->sums() + 2 * static_cast<std::ptrdiff_t>(ends[first + i]));
          errors[i] = local.normal();
        }
        gather(starts + first, ends + first, size, regimes);
        for (std::size_t i = 0; i < size; ++i) {
          errors[i] = error({regimes.count[i], {regimes.mean[i]}, {}}, errors[i]);
        }
        use(first, regimes, std::span(errors).first(size));
      }
      rng = local;
    });
  }

  /// draw() for each regime.
  void draw_means(const Index* starts, const Index* ends, Rng& rng, std::span<double> means) const {
    draw_errors(starts, ends, means.size(), rng,
                [means](std::size_t first, const Regimes& regimes, std::span<double> errors) {
                  for (std::size_t i = 0; i < errors.size(); ++i) {
                    means[first + i] = regimes.mean[i] + errors[i];
                  }
                });
  }

  /// A Gibbs step through the regime means.
  void draw_variance(const detail::Partition& partition, Rng& rng) {
    if (!variance_prior_) return;
    double squares = 0;
    draw_errors(partition.edges.data(), &partition.edges[1], partition.regimes(), rng,
                [&](std::size_t, const Regimes& regimes, std::span<double> terms) {
                  for (std::size_t i = 0; i < terms.size(); ++i) {
                    terms[i] = regimes.scatter[i] + regimes.count[i] * detail::square(terms[i]);
                  }
                  squares += detail::sum(terms);
                });
    set_variance((variance_prior_->scale() + std::max(squares, 0.0) / 2) / rng.gamma(shape()));
  }

  /// The same step with each draw replaced by its expectation, repeated.
  void estimate_variance(const detail::Partition& partition) {
    if (!variance_prior_) return;
    const double scale = variance_prior_->scale();
    for (int round = 0; round < 4; ++round) {
      double squares = 0;
      for (std::size_t i = 0; i < partition.regimes(); ++i) {
        const Statistics regime = statistics(partition.edges[i], partition.edges[i + 1]);
        const double shrink = 1 / (1 + regime.count * ratio_);
        const double bias = (values_[1] - regime.mean[0]) * shrink;
        squares += regime.scatter[0] + regime.count * (bias * bias + values_[2] * shrink);
      }
      set_variance((scale + std::max(squares, 0.0) / 2) / shape());
    }
  }

  /// About the posterior SD of the variance's log.
  [[nodiscard]] double log_variance_sd() const { return 1 / std::sqrt(shape()); }

  [[nodiscard]] double shape() const {
    return observed_ / 2 - (variance_prior_ ? variance_prior_->power() : 0);
  }

  /// The regime's mean less its average, at `z` posterior SDs.
  [[nodiscard]] DPHMM_INLINE double error(const Statistics& regime, double z) const {
    const double shrink = 1 / (1 + regime.count * ratio_);
    return (values_[1] - regime.mean[0]) * shrink + std::sqrt(values_[2] * shrink) * z;
  }

  Index size_;
  std::shared_ptr<const detail::MomentSums<1>> sums_;
  std::optional<Prior> variance_prior_;
  std::array<double, 3> values_{};
  double observed_ = 0;
  double precision_ = 0;
  double ratio_ = 0;
  double log_scale_ = 0;
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
