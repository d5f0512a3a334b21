// Every model with normal noise, as one Kalman filter for each regime.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "../base/require.hpp"
#include "../noise.hpp"
#include "../numerics/math.hpp"
#include "model.hpp"
#include "student.hpp"

namespace dphmm {

struct LevelOptions {
  double variance = 1;  ///< Of the noise, in a typical regime.
  /// Each regime's variance is inverse-gamma about that, with this shape. Infinity fixes it.
  double shape = 5;
  /// Of the level, the slope if there is a trend, the lags' weights and the covariates' weights.
  std::vector<double> prior_mean{0};
  std::vector<double> prior_variance{4};  ///< Likewise, in a regime with the typical variance.
  bool trend = false;
  std::size_t order = 0;   ///< The number of lags.
  double persistence = 0;  ///< As in Noise.
  double wander = 0;
  /// Allows for outliers, and lets the priors follow the stream. Without it, a regime is conjugate.
  bool robust = true;
};

/// y = level + slope * time + weights . (lags, covariates) + Noise.
///
/// If it is `robust`, a point is an outlier with a small chance, and is then Cauchy; it updates a
/// regime in proportion to the probability that it is none. A new regime takes its level from its
/// first point and trusts its second, so it can settle anywhere. The typical variance is the
/// current regime's, and a prior mean is kept within one prior SD of that regime's value.
class Levels {
 public:
  explicit Levels(const LevelOptions& options = {})
      : options_(options),
        first_lag_(options.trend ? 2 : 1),
        wander_(options.prior_mean.size()),
        width_(wander_ + (options.wander > 0 ? 1 : 0)),
        initial_(detail::Gains({options.persistence, options.wander}, 0).initial()),
        typical_(detail::require_positive(options.variance, "variance")) {
    detail::require(options.shape >= 1, "shape must be at least 1");
    detail::require(options.order <= wander_ && first_lag_ + options.order <= wander_ &&
                        wander_ <= 1000 && options.prior_variance.size() == wander_,
                    "prior_mean and prior_variance need one number per coefficient");
    detail::require(options.robust || options.order == 0, "lags need a robust model");
    for (std::size_t j = 0; j < wander_; ++j) {
      detail::require(std::isfinite(options.prior_mean[j]), "prior_mean must be finite");
      ratio_.push_back(detail::require_positive(options.prior_variance[j], "prior_variance") /
                       typical_);
    }
  }

  [[nodiscard]] std::size_t rows() const { return scratch() + width_ + 3; }
  [[nodiscard]] std::size_t kept_rows() const { return scratch(); }
  [[nodiscard]] std::size_t aspects() const { return wander_ + 1; }
  [[nodiscard]] bool robust() const { return options_.robust; }
  [[nodiscard]] std::span<double> shared() { return {&typical_, 1}; }

  [[nodiscard]] bool check(const Observation& point) const {
    detail::require(point.covariates.size() == wander_ - first_covariate(),
                    "the point has the wrong number of covariates");
    detail::require(!(std::abs(point.value) > largest), "a value is infinite, or beyond 1e50");
    detail::require(!(point.size < 1e-4 || point.size > 1e4), "a factor is outside 1e-4..1e4");
    bool observed = !std::isnan(point.value + point.size);
    for (const double x : point.covariates) {
      detail::require(!(std::abs(x) > largest), "a covariate is infinite, or beyond 1e50");
      observed = observed && !std::isnan(x);
    }
    return observed;
  }

  void advance(detail::Regimes& regimes, const Observation& point) const {
    detail::PaddedMatrix& s = regimes.states;
    const std::size_t n = regimes.count;
    const double gap = point.gap;
    if (options_.trend) {
      add(n, s[mean(0)], gap, s[mean(1)]);
      add(n, s[covariance(0, 0)], gap, s[covariance(0, 1)]);
      for (std::size_t j = 1; j < width_; ++j) {
        add(n, s[covariance(0, j)], gap, s[covariance(1, j)]);
      }
      add(n, s[covariance(0, 0)], gap, s[covariance(0, 1)]);
      detail::for_columns(n, [gap, time = s[elapsed]](std::size_t i) { time[i] += gap; });
    }
    if (width_ == wander_) return;
    const double carry = gap == 1 ? options_.persistence : std::pow(options_.persistence, gap);
    const double added =
        (options_.persistence < 1 ? initial_ * (1 - carry * carry) : options_.wander * gap) *
        (std::isnan(point.size) ? 1 : point.size);
    const auto scale = [n](double* row, double factor, double term) {
      detail::for_columns(n, [=](std::size_t i) { row[i] = factor * row[i] + term; });
    };
    scale(s[mean(wander_)], carry, 0);
    for (std::size_t j = 0; j < wander_; ++j) scale(s[covariance(j, wander_)], carry, 0);
    scale(s[covariance(wander_, wander_)], carry * carry, added);
  }

  /// Each regime's prediction stands in for the missing lag.
  void skip(detail::Regimes& regimes) const {
    if (options_.order == 0) return;
    const std::vector<double> usual(wander_ - first_covariate());
    project(regimes, {.covariates = usual});
    shift_lags(regimes, regimes.states[scratch()]);
  }

  void open(detail::Regimes& regimes, const Observation& point) {
    detail::PaddedMatrix& s = regimes.states;
    const std::size_t last = regimes.count - 1;
    for (std::size_t row = 0; row < scratch(); ++row) s[row][last] = 0;
    for (std::size_t j = 0; j < (robust() ? 1 : wander_); ++j) {
      s[mean(j)][last] = options_.prior_mean[j];
      s[covariance(j, j)][last] = ratio_[j];
    }
    if (width_ > wander_) s[covariance(wander_, wander_)][last] = initial_;
    if (!robust() || last == 0) return;
    typical_ = std::max(regimes.current([&](std::size_t i) { return variance(s, i); }),
                        detail::least_variance * options_.variance);
    double expected = 0;
    for (std::size_t j = 0; j < width_; ++j) {
      expected +=
          regimes.current([&](std::size_t i) { return s[mean(j)][i] * column(s, j, i, point); });
    }
    s[mean(0)][last] = centre(0, expected);
  }

  void observe(detail::Regimes& regimes, const Observation& point, double* density,
               double* trust) const {
    detail::PaddedMatrix& s = regimes.states;
    const std::size_t n = regimes.count;
    project(regimes, point);
    const detail::StudentPrior noise{2 * options_.shape, typical_, regimes.wild};
    const detail::StudentRows rows{
        s[scratch()], s[scratch() + 1], s[scratch() + 2], s[points], s[squares], density, trust};
    if (known()) {
      detail::weigh<true>(point.value, noise, rows, n);
    } else {
      detail::weigh<false>(point.value, noise, rows, n);
    }
    const double* expected = s[scratch()];
    const double* step = s[scratch() + 1];
    const double* shrink = s[scratch() + 2];
    for (std::size_t j = 0; j < width_; ++j) {
      const double* a = s[gain(j)];
      detail::for_columns(n, [=, m = s[mean(j)]](std::size_t i) { m[i] += a[i] * step[i]; });
      for (std::size_t k = 0; k <= j; ++k) {
        detail::for_columns(n, [=, b = s[gain(k)], p = s[covariance(j, k)]](std::size_t i) {
          p[i] -= a[i] * b[i] * shrink[i];
        });
      }
    }
    if (options_.order > 0) {
      double* cleaned = s[scratch() + 1];
      detail::for_columns(
          n, [=, y = point.value, seen = s[points], usual = s[average]](std::size_t i) {
            cleaned[i] = expected[i] + trust[i] * (y - expected[i]);
            usual[i] += (cleaned[i] - usual[i]) / (seen[i] + 1);
          });
      shift_lags(regimes, cleaned);
    }
    if (robust()) settle(regimes, point);
  }

  void distances(detail::Regimes& regimes, double* out) const {
    using detail::horizon;
    const detail::PaddedMatrix& s = regimes.states;
    const std::size_t pairs = regimes.count - 1;
    const double prior = known() ? 1e30 : 2 * options_.shape;
    const double* seen = s[points];
    double* noise = regimes.states[scratch()];
    detail::for_columns(regimes.count, [=, typical = typical_, sum = s[squares]](std::size_t i) {
      noise[i] = (prior * typical + sum[i]) / (prior + seen[i]);
    });
    for (std::size_t i = 0; i < pairs; ++i) {
      out[i] = detail::distance(detail::square(noise[i] - noise[i + 1]) / (noise[i] * noise[i + 1]),
                                2 / (prior + seen[i]) + 2 / horizon,
                                2 / (prior + seen[i + 1]) + 2 / horizon);
    }
    for (std::size_t j = 0; j < width_; ++j) {
      const double* m = s[mean(j)];
      const double* p = s[covariance(j, j)];
      const double reach = is_lag(j)                 ? typical_
                           : j > 0 && j < first_lag_ ? horizon * horizon / 3
                                                     : 1;
      const double error = j == wander_ ? 1 : 1 / (horizon * reach);
      for (std::size_t i = 0; i < pairs; ++i) {
        out[i] += detail::distance(2 * detail::square(m[i] - m[i + 1]) / (noise[i] + noise[i + 1]),
                                   std::abs(p[i]) + error, std::abs(p[i + 1]) + error);
      }
    }
    // Coefficients are correlated, so together they tell more than one by one.
    for (std::size_t i = 0; i < pairs; ++i) out[i] *= static_cast<double>(wander_ * wander_);
  }

  /// It keeps the mixture's means and variances, of the coefficients and of the noise's precision.
  void merge(detail::Regimes& regimes, std::size_t i, double share) const {
    detail::PaddedMatrix& s = regimes.states;
    const double prior = 2 * options_.shape;
    const auto precision_in = [&](std::size_t k) {
      const double value = typical_ / variance(s, k);
      return detail::Belief{value, 2 * value * value / (prior + s[points][k])};
    };
    const detail::Belief next = precision_in(i + 1);
    const auto [precision, doubt] = detail::mixture(precision_in(i), next, share);
    const double reweighted = std::min(share * next.mean / precision, 1.0);
    const auto apart = [&](std::size_t j) { return s[mean(j)][i] - s[mean(j)][i + 1]; };
    // Regimes that are far apart merge only if they are weightless, and must stay computable.
    double far = 0;
    for (std::size_t j = 0; j < width_; ++j) far += detail::square(apart(j));
    const double spread =
        std::min(reweighted * (1 - reweighted) * precision / typical_, widest / (far + 1e-200));
    s.interpolate(covariance(0, 0), scratch(), i, share);
    for (std::size_t j = 0; j < width_; ++j) {
      for (std::size_t k = 0; k <= j; ++k) s[covariance(j, k)][i] += spread * apart(j) * apart(k);
    }
    s.interpolate(0, mean(0), i, share);
    s.interpolate(mean(0), covariance(0, 0), i, reweighted);
    if (known()) return;
    double& seen = s[points][i];
    seen = std::max(std::min(seen, 1.0), 2 * precision * precision / doubt - prior);
    s[squares][i] = typical_ * std::max((prior + seen) / precision - prior, 0.0);
  }

  void describe(const detail::Regimes& regimes, std::size_t i, bool at_start,
                std::span<Estimate> estimates) const {
    const detail::PaddedMatrix& s = regimes.states;
    const double noise = variance(s, i);
    const auto p = [&](std::size_t j, std::size_t k) { return s[covariance(j, k)][i]; };
    const auto error = [&](double ratio) { return std::sqrt(noise * std::max(ratio, 0.0)); };
    double level = s[mean(0)][i];
    double doubt = p(0, 0);
    if (options_.persistence == 1 && width_ > wander_) {
      level += s[mean(wander_)][i];
      doubt += 2 * p(0, wander_) + p(wander_, wander_);
    } else if (options_.trend && at_start) {
      const double back = s[elapsed][i];
      level -= back * s[mean(1)][i];
      doubt += back * (back * p(1, 1) - 2 * p(0, 1));
    }
    double memory = 0;
    for (std::size_t j = 1; j < wander_; ++j) {
      const Aspect aspect = is_lag(j)        ? Aspect::dynamics
                            : j < first_lag_ ? Aspect::slope
                                             : Aspect::coefficient;
      estimates[j + 1] = {aspect, s[mean(j)][i], error(p(j, j))};
      if (is_lag(j)) memory += s[mean(j)][i];
    }
    if (options_.order > 0) {  // The intercept says little of where an autoregression is.
      const double seen = s[points][i] + 1;
      level = options_.trend ? s[lag(0)][i] : s[average][i];
      doubt = options_.trend ? 1 : 1 / (seen * detail::square(std::max(1 - memory, 1 / seen)));
    }
    const double sd = std::sqrt(noise);
    estimates[0] = {Aspect::level, level, error(doubt)};
    estimates[1] = {Aspect::spread, sd, sd / std::sqrt(2 * s[points][i] + 2)};
  }

  /// For each regime, the centre, scale and degrees of freedom of Student's t.
  [[nodiscard]] std::vector<double> predict(detail::Regimes& regimes,
                                            const Observation& point) const {
    project(regimes, point);
    const detail::PaddedMatrix& s = regimes.states;
    std::vector<double> result;
    for (std::size_t i = 0; i < regimes.count; ++i) {
      result.insert(result.end(), {s[scratch()][i], std::sqrt(variance(s, i) * s[scratch() + 1][i]),
                                   2 * options_.shape + s[points][i]});
    }
    return result;
  }

  /// The value less what its lags and covariates add in regime i, in typical SDs. A regime's own
  /// lags leave out outliers, so those in `past` go first: a wild shock is then one wild reading.
  [[nodiscard]] detail::Reading read(const detail::Regimes& regimes, std::size_t i,
                                     const Observation& point, std::span<const double> past,
                                     double /*dither*/) const {
    const detail::PaddedMatrix& s = regimes.states;
    double rest = point.value;
    for (std::size_t j = first_lag_; j < wander_; ++j) {
      const bool seen = is_lag(j) && j - first_lag_ < past.size();
      rest -= s[mean(j)][i] * (seen ? past[j - first_lag_] : column(s, j, i, point));
    }
    const double scale = 1 / std::sqrt(options_.variance);
    return {std::clamp(rest * scale, -largest, largest), scale,
            std::min(variance(s, i) / options_.variance, largest * largest), point.size};
  }

  static constexpr double largest = 1e50;

 private:
  /// The most that a merge adds to a coefficient's variance, over that of the noise.
  static constexpr double widest = 1e4;

  /// What the covariances gather of it over many updates, as a share of each term of x'Px.
  static constexpr double rounding = 1e-13;

  /// In SDs.
  static constexpr double far_jump = 4;

  // The rows of a state. Covariances are in units of the regime's variance.
  static constexpr std::size_t points = 0;
  static constexpr std::size_t squares = 1;
  static constexpr std::size_t elapsed = 2;
  static constexpr std::size_t average = 3;
  [[nodiscard]] static std::size_t mean(std::size_t j) { return 4 + j; }
  [[nodiscard]] std::size_t lag(std::size_t j) const { return mean(width_) + j; }
  [[nodiscard]] std::size_t covariance(std::size_t j, std::size_t k) const {
    return lag(options_.order) + std::max(j, k) * (std::max(j, k) + 1) / 2 + std::min(j, k);
  }
  [[nodiscard]] std::size_t scratch() const { return covariance(width_, 0); }
  [[nodiscard]] std::size_t gain(std::size_t j) const { return scratch() + 3 + j; }

  [[nodiscard]] std::size_t first_covariate() const { return first_lag_ + options_.order; }
  [[nodiscard]] bool is_lag(std::size_t j) const {
    return j >= first_lag_ && j < first_covariate();
  }
  [[nodiscard]] bool known() const { return std::isinf(options_.shape); }
  [[nodiscard]] double white(const Observation& point) const {
    return (1 - options_.wander) * point.size;
  }

  [[nodiscard]] double variance(const detail::PaddedMatrix& s, std::size_t i) const {
    const double prior = 2 * options_.shape;
    return known() ? typical_ : (prior * typical_ + s[squares][i]) / (prior + s[points][i]);
  }

  [[nodiscard]] static double current(const detail::Regimes& regimes, std::size_t row) {
    return regimes.current([values = regimes.states[row]](std::size_t i) { return values[i]; });
  }

  [[nodiscard]] double centre(std::size_t j, double current) const {
    const double reach = std::sqrt(ratio_[j] * typical_);
    return std::clamp(options_.prior_mean[j], current - reach, current + reach);
  }

  /// What coefficient j multiplies in regime i. The level is carried forward, so the slope has 0.
  [[nodiscard]] double column(const detail::PaddedMatrix& s, std::size_t j, std::size_t i,
                              const Observation& point) const {
    if (j == 0 || j == wander_) return 1;
    if (j < first_lag_) return 0;
    return is_lag(j) ? s[lag(j - first_lag_)][i] : point.covariates[j - first_covariate()];
  }

  static void add(std::size_t n, double* to, double factor, const double* from) {
    detail::for_columns(n, [=](std::size_t i) { to[i] += factor * from[i]; });
  }

  /// With x the columns, m the means and P the covariances, the scratch rows get x'm and
  /// x'Px + white, and the gains get Px.
  void project(detail::Regimes& regimes, const Observation& point) const {
    detail::PaddedMatrix& s = regimes.states;
    const std::size_t n = regimes.count;
    const auto dot = [&](double* to, double base, const auto& row_of) {
      detail::for_columns(n, [=, from = s[row_of(0)]](std::size_t i) { to[i] = base + from[i]; });
      for (std::size_t j = first_lag_; j < width_; ++j) {
        const double* from = s[row_of(j)];
        if (is_lag(j)) {
          const double* x = s[lag(j - first_lag_)];
          detail::for_columns(n, [=](std::size_t i) { to[i] += x[i] * from[i]; });
        } else {
          add(n, to, column(s, j, 0, point), from);
        }
      }
    };
    dot(s[scratch()], 0, mean);
    for (std::size_t k = 0; k < width_; ++k) {
      dot(s[gain(k)], 0, [&](std::size_t j) { return covariance(j, k); });
    }
    dot(s[scratch() + 1], white(point), [&](std::size_t j) { return gain(j); });
    if (first_lag_ < wander_) allow_for_rounding(regimes, point);
  }

  /// Where a column is huge, x'Px is what is left of huge terms, and an update could leave negative
  /// variances that grow without bound. So their rounding counts as noise.
  void allow_for_rounding(detail::Regimes& regimes, const Observation& point) const {
    detail::PaddedMatrix& s = regimes.states;
    double* spread = s[scratch() + 1];
    for (std::size_t j = 0; j < width_; ++j) {
      const double* p = s[covariance(j, j)];
      const auto widen = [&](const auto& x) {
        detail::for_columns(regimes.count, [=](std::size_t i) {
          spread[i] += rounding * x(i) * x(i) * std::abs(p[i]);
        });
      };
      if (is_lag(j)) {
        widen([x = s[lag(j - first_lag_)]](std::size_t i) { return x[i]; });
      } else {
        widen([x = column(s, j, 0, point)](std::size_t /*i*/) { return x; });
      }
    }
  }

  void shift_lags(detail::Regimes& regimes, const double* newest) const {
    detail::PaddedMatrix& s = regimes.states;
    for (std::size_t j = options_.order; j-- > 0;) {
      detail::for_columns(regimes.count,
                          [from = j > 0 ? s[lag(j - 1)] : newest, to = s[lag(j)]](std::size_t i) {
                            to[i] = std::min(std::max(from[i], -largest), largest);
                          });
    }
  }

  /// The newest regime after its first point, under a flat prior on its level.
  void settle(detail::Regimes& regimes, const Observation& point) const {
    detail::PaddedMatrix& s = regimes.states;
    const std::size_t last = regimes.count - 1;
    for (std::size_t row = 0; row < scratch(); ++row) s[row][last] = 0;
    for (std::size_t j = 0; j < options_.order; ++j) s[lag(j)][last] = point.value;
    if (last > 0 && !known()) {
      // After a far jump, such as the end of an outage, the usual noise may be back. That counts
      // only if it is over twice as wide as the present one.
      const double jump = (point.value - current(regimes, scratch())) / far_jump;
      const double expected = std::min(options_.variance, jump * jump);
      s[squares][last] = 2 * options_.shape * std::max(expected - 4 * typical_, 0.0);
    }
    s[average][last] = s[mean(0)][last] = point.value;
    s[covariance(0, 0)][last] = white(point);
    for (std::size_t j = 1; j < width_; ++j) {
      const double x = column(s, j, last, point);
      const double ratio = j == wander_ ? initial_ : ratio_[j];
      if (j < wander_) {
        s[mean(j)][last] = last > 0 ? centre(j, current(regimes, mean(j))) : options_.prior_mean[j];
      }
      s[mean(0)][last] -= x * s[mean(j)][last];
      s[covariance(j, j)][last] = ratio;
      s[covariance(0, j)][last] = -x * ratio;
      s[covariance(0, 0)][last] += x * x * ratio;
    }
  }

  LevelOptions options_;
  std::size_t first_lag_;
  std::size_t wander_;  ///< Its place in the state, after the coefficients.
  std::size_t width_;
  double initial_;
  double typical_;
  std::vector<double> ratio_;
};

}  // namespace dphmm
