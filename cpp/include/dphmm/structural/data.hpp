// A series in the units of its noise, with the priors that follow from it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "../base/require.hpp"
#include "../index.hpp"
#include "../numerics/math.hpp"
#include "../numerics/noise.hpp"
#include "priors.hpp"

namespace dphmm {

/// What is known of each point beside its value. Each is empty, or as long as the series.
struct Inputs {
  /// In steps, and in order. Points at one time are repeats, and no change lies between them.
  std::span<const double> times{};
  std::span<const double> factors{};  ///< On the variance of the noise.
  /// A cycle that has been taken from the series. Its size may wander.
  std::span<const double> cycle{};
  /// Their coefficients may jump at a change.
  std::vector<std::span<const double>> covariates{};
};

namespace detail::structural {

/// With a cycle or without.
inline constexpr std::size_t most_regressors = 5;

class Data {
 public:
  Data(std::span<const double> values, const Inputs& inputs, const Parts& allowed)
      : parts(allowed),
        y(values.begin(), values.end()),
        steps(values.size(), 1.0),
        factors(inputs.factors.begin(), inputs.factors.end()),
        has_cycle(!inputs.cycle.empty()),
        covariate_count(inputs.covariates.size()),
        shape_prior(parts, 1, false) {
    check(inputs);
    factors.resize(y.size(), 1.0);
    steps[0] = 0;
    for (Index t = 1; t < size() && !inputs.times.empty(); ++t) {
      steps[t] = inputs.times[t] - inputs.times[t - 1];
      if (!(steps[t] >= 0 && steps[t] < 1e15)) reject_at("a time out of order or not finite", t);
    }
    set_regressors(inputs);
    standardize();
    for (Index t = 0; t < size() && has_cycle; ++t) {
      regressors_[t * width_] = inputs.cycle[t] / unit;
    }
    scales.span = sum(steps) + 1;
    shape_prior = ShapePrior(parts, scales.span, has_cycle);
  }

  [[nodiscard]] Index size() const { return static_cast<Index>(y.size()); }
  [[nodiscard]] bool is_observed(Index t) const { return !std::isnan(y[t]); }
  /// Of the state. The filter is compiled for a few sizes, and the regressors are padded to those.
  [[nodiscard]] std::size_t dimension() const { return first_coefficient + width_; }
  [[nodiscard]] const double* regressors(Index t) const {
    return regressors_.data() + (t * width_);
  }
  [[nodiscard]] std::size_t first_covariate() const {
    return first_coefficient + (has_cycle ? 1 : 0);
  }

  [[nodiscard]] bool is_covariate(std::size_t part) const {
    return part >= first_covariate() && part < first_covariate() + covariate_count;
  }

  /// Whether a part of the state can jump at a change.
  [[nodiscard]] bool can_jump(std::size_t part) const {
    if (part == level) return parts.step;
    if (part == slope) return parts.turn && parts.trend != Presence::never;
    return parts.coefficients && is_covariate(part);
  }
  [[nodiscard]] bool state_can_jump() const {
    return can_jump(level) || can_jump(slope) || can_jump(first_covariate());
  }

  /// The typical size of the second differences over these points. Their square roots are averaged,
  /// so that a few wild points count for little.
  [[nodiscard]] double roughness(Index first, Index end) const {
    const Kinks& from = kinks_[first];
    const Kinks& to = kinks_[end - 1];
    return square((to.total - from.total) / std::max(to.count - from.count, 1.0));
  }

  Parts parts;
  std::vector<double> y;      ///< Less `centre`, over `unit`.
  std::vector<double> steps;  ///< The time since the point before.
  std::vector<double> factors;
  bool has_cycle;
  std::size_t covariate_count;
  double centre = 0;
  double unit = 1;
  double observed = 0;
  Scales scales;
  ShapePrior shape_prior;

 private:
  void check(const Inputs& inputs) const {
    const std::size_t n = checked_length(y.size());
    for (const auto& input : {inputs.times, inputs.factors, inputs.cycle}) {
      require(input.empty() || input.size() == n,
              "times, factors and the cycle must be as long as the series");
    }
    for (const auto& covariate : inputs.covariates) {
      require(covariate.size() == n, "a covariate must be as long as the series");
    }
    require(covariate_count + (has_cycle ? 1 : 0) <= most_regressors,
            "the structural model takes at most five covariates, or four and a cycle");
    require(parts.spread || state_can_jump(), "these parts leave nothing that can change");
    for (Index t = 0; t < size(); ++t) {
      if (std::abs(y[t]) > 1e120) reject_at("a value beyond 1e120 (rescale the data)", t);
      if (!factors.empty() && !(factors[t] >= 1e-4 && factors[t] <= 1e4)) {
        reject_at("a factor outside 1e-4..1e4", t);
      }
      if (has_cycle && !(std::abs(inputs.cycle[t]) <= 1e120)) {
        reject_at("a cycle that is not finite", t);
      }
    }
  }

  struct Moments {
    double mean = 0;
    double sd = 0;
  };

  /// Over the observed points.
  [[nodiscard]] Moments moments_of(std::span<const double> column) const {
    Moments result;
    for (Index t = 0; t < size(); ++t) result.mean += is_observed(t) ? column[t] / observed : 0;
    for (Index t = 0; t < size(); ++t) {
      result.sd += is_observed(t) ? square(column[t] - result.mean) : 0;
    }
    result.sd = std::sqrt(result.sd / observed);
    return result;
  }

  void set_regressors(const Inputs& inputs) {
    const std::size_t count = covariate_count + (has_cycle ? 1 : 0);
    width_ = count <= 1 ? count : most_regressors;
    regressors_.resize(y.size() * width_);
    for (Index t = 0; t < size(); ++t) {
      for (const auto& covariate : inputs.covariates) {
        if (std::abs(covariate[t]) > 1e120) reject_at("a covariate beyond 1e120", t);
        if (std::isnan(covariate[t])) y[t] = not_a_number;
      }
      observed += is_observed(t) ? 1 : 0;
    }
    require(observed > 0, "every value is missing");
    std::size_t place = first_covariate() - first_coefficient;
    for (const auto& covariate : inputs.covariates) {
      const auto [mean, sd] = moments_of(covariate);
      for (Index t = 0; t < size(); ++t) {
        regressors_[(t * width_) + place] =
            is_observed(t) && sd > 0 ? (covariate[t] - mean) / sd : 0;
      }
      ++place;
    }
  }

  /// The values less what the covariates' steps explain of their steps, by Gauss-Seidel.
  [[nodiscard]] std::vector<double> unexplained() const {
    constexpr std::size_t rounds = 8;
    std::vector<double> rest = y;
    for (std::size_t i = 0; i < rounds * covariate_count; ++i) {
      const std::size_t place = first_covariate() - first_coefficient + (i % covariate_count);
      double products = 0;
      double squares = 1e-12;
      for (Index t = 0, last = -1; t < size(); ++t) {
        if (!is_observed(t)) continue;
        const double step = last < 0 ? 0 : regressors(t)[place] - regressors(last)[place];
        products += last < 0 ? 0 : step * (rest[t] - rest[last]);
        squares += step * step;
        last = t;
      }
      for (Index t = 0; t < size(); ++t) rest[t] -= products / squares * regressors(t)[place];
    }
    return rest;
  }

  void standardize() {
    // With less noise than this beside the range, the filter would lose its digits.
    constexpr double widest = 1e5;
    const auto [mean, sd] = moments_of(y);
    const std::vector<double> rest = unexplained();
    centre = mean;
    unit = std::max(noise_sd(size(), [&](Index t) { return rest[t]; }), sd / widest);
    usable_square(unit);
    for (double& value : y) value = (value - centre) / unit;
    scales.range = std::max(sd / unit, 1.0);
    kinks_.resize(y.size());
    for (Index t = 0, last = -1, earlier = -1; t < size(); ++t) {
      kinks_[t] = kinks_[std::max(t - 1, 0)];
      if (!is_observed(t)) continue;
      if (earlier >= 0) {
        const double kink = rest[t] - (2 * rest[last]) + rest[earlier];
        kinks_[t].total += std::sqrt(std::abs(kink) / std::sqrt(factors[last]));
        kinks_[t].count += 1;
      }
      earlier = std::exchange(last, t);
    }
  }

  struct Kinks {
    double total = 0;
    double count = 0;
  };

  std::vector<Kinks> kinks_;  ///< Up to each point.
  std::size_t width_ = 0;
  std::vector<double> regressors_;
};

}  // namespace detail::structural
}  // namespace dphmm
