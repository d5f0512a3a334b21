// Every model with one number to a regime, as the two parameters of its conjugate posterior.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "../base/require.hpp"
#include "../numerics/math.hpp"
#include "model.hpp"

namespace dphmm {

enum class Family : std::uint8_t { poisson, negative_binomial, binomial, waiting_times };

struct RateOptions {
  Family family = Family::poisson;
  double shape = 1;  ///< Of the prior. For Family::binomial these two are successes and failures.
  double rate = 1;
  double dispersion = 1;  ///< For Family::negative_binomial.
  /// Allows for outliers, and lets the prior follow the stream. Without it, a regime is conjugate.
  bool robust = true;
};

/// The regimes of Poisson, NegativeBinomial, Binomial and WaitingTimes.
///
/// If it is `robust`, a point is an outlier with a small chance, and then exceeds y with
/// probability m / (m + y), where m is what the current regime expects. It updates a regime in
/// proportion to the probability that it is none. A new regime trusts its first two points, and
/// drops its prior if the first is far from it. The prior's mean is kept within a factor of two of
/// the current regime's.
class Rates {
 public:
  explicit Rates(const RateOptions& options = {})
      : options_(options),
        a_(detail::require_positive(options.shape, "shape")),
        b_(detail::require_positive(options.rate, "rate")) {
    detail::require_positive(options.dispersion, "dispersion");
    if (is(Family::negative_binomial)) b_ = 1 + b_ * options.dispersion;
  }

  [[nodiscard]] static std::size_t rows() { return 3; }
  [[nodiscard]] static std::size_t kept_rows() { return 3; }
  [[nodiscard]] static std::size_t aspects() { return 1; }
  [[nodiscard]] bool robust() const { return options_.robust; }
  [[nodiscard]] static std::span<double> shared() { return {}; }

  [[nodiscard]] bool check(const Observation& point) const {
    const double y = point.value;
    detail::require(point.covariates.empty(), "a rate takes no covariates");
    detail::require(!(point.size < 0 || point.size > 1e50), "a size is outside 0..1e50");
    if (std::isnan(y + point.size)) return false;
    if (is(Family::waiting_times)) {
      detail::require(y >= 0 && y <= 1e50, "a wait is outside 0..1e50");
      return true;
    }
    detail::require(y >= 0 && y <= 1e12 && y == std::floor(y),
                    "a count is not a whole number in 0..1e12");
    if (is(Family::binomial)) {
      detail::require(point.size == std::floor(point.size), "trials are not a whole number");
      detail::require(y <= point.size, "a count exceeds its trials");
    }
    detail::require(y == 0 || point.size > 0, "a count has no exposure");
    return point.size > 0;
  }

  static void advance(detail::Regimes& /*regimes*/, const Observation& /*point*/) {}
  static void skip(detail::Regimes& /*regimes*/) {}

  void open(detail::Regimes& regimes, const Observation& /*point*/) const {
    detail::PaddedMatrix& s = regimes.states;
    const std::size_t last = regimes.count - 1;
    double a = a_;
    double b = b_;
    if (robust() && last > 0) {
      const double current = current_odds(regimes);
      const double odds = std::clamp(a / b, current / reach, current * reach);
      // The smaller of a beta's two parameters says how vague it is, as a gamma's shape does.
      const bool beta = is(Family::binomial);
      a = beta ? std::min(a_, b_) * std::max(odds, 1.0) : a_;
      b = a / odds + (is(Family::negative_binomial) && odds > a ? 1 : 0);
    }
    s[first][last] = a;
    s[second][last] = b;
    s[points][last] = 0;
  }

  void observe(detail::Regimes& regimes, const Observation& point, double* density,
               double* trust) const {
    double* a = regimes.states[first];
    double* b = regimes.states[second];
    double* seen = regimes.states[points];
    const std::size_t last = regimes.count - 1;
    const double da = increments(point).first;
    const double db = increments(point).second;
    const double constant = log_densities(regimes, point, density);
    const double tame = 1 - regimes.wild;
    const double wild = regimes.wild * outlier_density(regimes, point) + 1e-200;
    const double doubting = robust() ? 1 : 0;
    const double prior_a = a[last];
    const double prior_b = b[last];
    detail::for_columns(regimes.count, [=](std::size_t i) {
      density[i] = tame * detail::fast_exp(std::min(density[i] + constant, 200.0)) + wild;
      trust[i] = 1 - doubting * (1 - detail::is_below(seen[i], 2)) * wild / density[i];
      a[i] += trust[i] * da;
      b[i] += trust[i] * db;
      seen[i] += trust[i];
    });
    if (!robust()) return;
    const double kept = 1 - wild / density[last];
    a[last] = std::max(kept * prior_a + da, std::min(prior_a, 0.5));
    b[last] = kept * prior_b + db;
    if (db == 0) {
      b[last] = is(Family::binomial) ? std::max(b[last], std::min(prior_b, 0.5)) : prior_b;
    }
  }

  void distances(const detail::Regimes& regimes, double* out) const {
    const double* a = regimes.states[first];
    const double* b = regimes.states[second];
    const double* seen = regimes.states[points];
    const double both = is_gamma() ? 0 : 1;
    // Of log(a / b).
    const auto doubt = [=](std::size_t i) {
      return (1 / a[i] + both / b[i]) * (1 + (seen[i] + 1) / detail::horizon);
    };
    for (std::size_t i = 0; i + 1 < regimes.count; ++i) {
      const double ratio = (a[i] / b[i]) / (a[i + 1] / b[i + 1]);
      out[i] = detail::distance(detail::square(ratio - 1) / ratio, doubt(i), doubt(i + 1));
    }
  }

  /// It keeps the mixture's mean and variance: of the rate, or of the rarer outcome's share.
  void merge(detail::Regimes& regimes, std::size_t i, double share) const {
    double* a = regimes.states[first];
    double* b = regimes.states[second];
    if (!is_gamma() && a[i] > b[i]) std::swap(a, b);
    const auto moments = [&](std::size_t k) {
      const double total = is_gamma() ? b[k] : a[k] + b[k];
      const double value = a[k] / total;
      return detail::Belief{value, value / total * (is_gamma() ? 1 : b[k] / (total + 1))};
    };
    const auto [value, doubt] = detail::mixture(moments(i), moments(i + 1), share);
    const double total = is_gamma() ? value / doubt : value * (1 - value) / doubt - 1;
    const double least_a = std::min(a[i], a[i + 1]);
    const double least_b = std::min(b[i], b[i + 1]);
    regimes.states.interpolate(0, kept_rows(), i, share);
    const double matched_b = is_gamma() ? total : (1 - value) * total;
    // Regimes that are far apart merge only if they are weightless, and must stay proper.
    const bool proper = value * total > least_a / 2 && matched_b > least_b / 2;
    if (!proper || std::isinf(total)) return;
    a[i] = value * total;
    b[i] = matched_b;
  }

  void describe(const detail::Regimes& regimes, std::size_t i, bool /*at_start*/,
                std::span<Estimate> estimates) const {
    const double a = regimes.states[first][i];
    const double b = regimes.states[second][i];
    const double level = mean(a, b);
    const double relative = is(Family::binomial)            ? b / (a * (a + b + 1))
                            : is(Family::negative_binomial) ? 1 / a + 1 / b
                                                            : 1 / a;
    estimates[0] = {Aspect::level, level, level * std::sqrt(relative)};
  }

  /// For each regime, its posterior's two parameters and its mean.
  [[nodiscard]] std::vector<double> predict(detail::Regimes& regimes,
                                            const Observation& /*point*/) const {
    std::vector<double> result;
    for (std::size_t i = 0; i < regimes.count; ++i) {
      const double a = regimes.states[first][i];
      const double b = regimes.states[second][i];
      result.insert(result.end(), {a, b, mean(a, b)});
    }
    return result;
  }

  /// On the scale that steadies the variance (Anscombe 1948).
  [[nodiscard]] detail::Reading read(const detail::Regimes& /*regimes*/, std::size_t /*i*/,
                                     const Observation& point, std::span<const double> /*past*/,
                                     double dither) const {
    if (is(Family::waiting_times)) {
      const double wait = point.value + b_ / a_ / 8;
      return {std::log(wait), 1 / wait, 1, 1};
    }
    const double count = point.value + dither + 0.125;
    const double size = std::max(point.size, 1e-50);
    if (is(Family::binomial)) {
      const double rest = size - point.value + 1.125 - dither;
      return {2 * std::atan(std::sqrt(count / rest)), 1 / std::sqrt(count * rest), 1,
              1 / (size + 1)};
    }
    if (is(Family::poisson)) {
      return {2 * std::sqrt(count / size), 1 / std::sqrt(count * size), 1, 1 / size};
    }
    const double stops = size * options_.dispersion;
    const double root = std::sqrt(options_.dispersion);
    return {2 * root * std::asinh(std::sqrt(count / stops)),
            root / std::sqrt(count * (count + stops)), 1, 1 / size};
  }

 private:
  static constexpr std::size_t first = 0;
  static constexpr std::size_t second = 1;
  static constexpr std::size_t points = 2;
  static constexpr double reach = 2;

  [[nodiscard]] bool is(Family family) const { return options_.family == family; }
  /// Otherwise the posterior is a beta.
  [[nodiscard]] bool is_gamma() const { return is(Family::poisson) || is(Family::waiting_times); }

  [[nodiscard]] static double current_odds(const detail::Regimes& regimes) {
    const detail::PaddedMatrix& s = regimes.states;
    return regimes.current([&](std::size_t i) { return s[first][i] / s[second][i]; });
  }

  [[nodiscard]] double mean(double a, double b) const {
    if (is(Family::binomial)) return a / (a + b);
    if (is(Family::waiting_times)) return b / a;
    return a / b * (is(Family::poisson) ? 1 : options_.dispersion);
  }

  [[nodiscard]] std::pair<double, double> increments(const Observation& point) const {
    if (is(Family::binomial)) return {point.value, point.size - point.value};
    if (is(Family::waiting_times)) return {1, point.value};
    return {point.value, point.size * (is(Family::poisson) ? 1 : options_.dispersion)};
  }

  /// log(1 + x), which keeps the digits of a small x.
  DPHMM_INLINE static double log_one_plus(double x) {
    const double sum = 1 + x;
    return detail::fast_log(sum) + (x - (sum - 1)) / sum;
  }

  /// Adds sign * (log Gamma(x + k) - log Gamma(x)), where x(i) may be far larger than k.
  template <class Argument>
  static void add_rising(std::size_t n, double* to, double sign, const Argument& x, double k) {
    if (k == 0) return;
    if (k <= 4 && k == std::floor(k)) {
      const double second_on = k >= 2 ? 1 : 0;
      const double third_on = k >= 3 ? 1 : 0;
      const double fourth_on = k >= 4 ? 1 : 0;
      detail::for_columns(n, [=](std::size_t i) {
        const double z = x(i);
        to[i] += sign * detail::fast_log(z * (1 + second_on * z) * (1 + third_on * (z + 1)) *
                                         (1 + fourth_on * (z + 2)));
      });
      return;
    }
    // Stirling's series at z = x + 8, and the recurrence back to x.
    detail::for_columns(n, [=](std::size_t i) {
      const double z = x(i) + detail::asymptotic_from;
      to[i] += sign * ((z - 0.5) * log_one_plus(k / z) - k + detail::stirling_remainder(z + k) -
                       detail::stirling_remainder(z));
    });
    detail::for_columns(n, [=](std::size_t i) {
      const auto eight = [](double y) {
        const double p = y * (y + 7);
        return (p * (p + 6)) * ((p + 10) * (p + 12));
      };
      const double y = std::min(x(i), 1e30);
      to[i] += sign * (k * detail::fast_log(x(i) + k + detail::asymptotic_from) +
                       detail::fast_log(eight(y) / eight(y + std::min(k, 1e30))));
    });
  }

  /// Writes them but for a term that all regimes share, which it returns.
  double log_densities(const detail::Regimes& regimes, const Observation& point, double* to) const {
    const double* a = regimes.states[first];
    const double* b = regimes.states[second];
    const std::size_t n = regimes.count;
    const double da = increments(point).first;
    const double db = increments(point).second;
    if (is_gamma()) {
      detail::for_columns(n, [=](std::size_t i) {
        to[i] = -a[i] * log_one_plus(db / b[i]) - da * detail::fast_log(b[i] + db);
      });
    } else {
      detail::for_columns(n, [=](std::size_t i) { to[i] = 0; });
      add_rising(n, to, 1, [=](std::size_t i) { return b[i]; }, db);
      add_rising(n, to, -1, [=](std::size_t i) { return a[i] + b[i]; }, da + db);
    }
    add_rising(n, to, 1, [=](std::size_t i) { return a[i]; }, da);
    if (is(Family::waiting_times)) return 0;
    return (is_gamma() ? da * std::log(db)
                       : detail::log_rising(db + (is(Family::binomial) ? 1 : 0), da)) -
           detail::log_gamma(da + 1);
  }

  /// A share's outliers are counted in its rarer outcome, and stop at the trials.
  [[nodiscard]] double outlier_density(const detail::Regimes& regimes,
                                       const Observation& point) const {
    const double odds = regimes.count > 1 ? current_odds(regimes) : a_ / b_;
    if (is(Family::waiting_times)) return odds / detail::square(1 + odds * point.value);
    const bool flipped = is(Family::binomial) && odds > 1;
    const double m = point.size * (flipped ? mean(1, odds) : mean(odds, 1));
    const double y = flipped ? point.size - point.value : point.value;
    return m / (m + y) / (is(Family::binomial) && y == point.size ? 1 : m + y + 1);
  }

  RateOptions options_;
  double a_;
  double b_;
};

}  // namespace dphmm
