// The structural model as one normal distribution of the whole series. It shares the priors with
// the sampler, and none of its recursions.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <dphmm/structural/state.hpp>
#include <numbers>
#include <utility>
#include <vector>

namespace check {

namespace model = dphmm::detail::structural;

class DenseModel {
 public:
  DenseModel(const model::Data& data, const model::State& state)
      : n_(data.y.size()), factor_(n_ * n_) {
    for (std::size_t t = 0; t < n_; ++t) add_disturbances(data, state, t);
    for (std::size_t t = 0; t < n_; ++t) {
      if (!std::isnan(data.y[t])) observed_.push_back(t);
    }
    factorize();
  }

  /// The sum of the squared errors, were the variance 1.
  [[nodiscard]] double squares(const std::vector<double>& y) const {
    std::vector<long double> errors(n_);
    long double total = 0;
    for (const std::size_t t : observed_) {
      long double rest = y[t];
      for (std::size_t s = 0; s < t; ++s) rest -= factor_[t * n_ + s] * errors[s];
      errors[t] = rest / factor_[t * n_ + t];
      total += errors[t] * errors[t];
    }
    return static_cast<double>(total);
  }

  [[nodiscard]] double log_determinant() const { return log_determinant_; }

  [[nodiscard]] double log_likelihood(const std::vector<double>& y, double variance) const {
    const auto count = static_cast<double>(observed_.size());
    const double constant = count * std::log(2 * std::numbers::pi * variance);
    return -(constant + log_determinant_ + squares(y) / variance) / 2;
  }

  /// Replaces the values that are not missing.
  void simulate(std::vector<double>& y, double variance, dphmm::Rng& rng) const {
    std::vector<double> errors(n_);
    for (const std::size_t t : observed_) {
      errors[t] = std::sqrt(variance) * rng.normal();
      long double value = 0;
      for (std::size_t s = 0; s <= t; ++s) value += factor_[t * n_ + s] * errors[s];
      y[t] = static_cast<double>(value);
    }
  }

 private:
  /// Adds the covariance that comes from all that is new at one point.
  void add_disturbances(const model::Data& data, const model::State& state, std::size_t at) {
    const auto variances = model::variances_of(state.shape, data.shape_prior, data.scales);
    const model::Point& point = state.points[at];
    const double step = data.steps[at];
    const double memory = variances.memory * point.scale;
    const double renewed = 1 - std::exp(-2 * variances.decay * step);
    const double first = data.scales.initial_level();
    const double coefficient = data.has_cycle ? variances.initial_gain : first;
    std::array sizes{first, variances.initial_slope, memory, coefficient};
    if (at > 0) {
      sizes = {variances.drift * point.scale * step, variances.curve * step,
               memory * renewed * model::weights[point.shock], variances.gain * step};
    }
    factor_[at * n_ + at] += variances.white * point.scale * model::weights[point.white];

    std::vector<long double> effect(n_);
    for (std::size_t part = 0; part < data.dimension(); ++part) {
      const std::size_t jump = point.jump[part];
      const double size = sizes.at(part) + (jump > 0 ? data.scales.jumps(part)[jump - 1] : 0);
      double elapsed = 0;
      for (std::size_t t = at; t < n_ && size > 0; ++t) {
        elapsed += t > at ? data.steps[t] : 0;
        effect[t] = part == model::level    ? 1
                    : part == model::slope  ? elapsed
                    : part == model::memory ? std::exp(-variances.decay * elapsed)
                                            : *data.regressors(static_cast<dphmm::Index>(t));
        for (std::size_t s = at; s <= t; ++s) factor_[t * n_ + s] += size * effect[t] * effect[s];
      }
    }
  }

  /// Cholesky's factor, of the rows and columns that are observed.
  void factorize() {
    std::vector<long double> lower(n_ * n_);
    for (const std::size_t t : observed_) {
      for (const std::size_t s : observed_) {
        if (s > t) break;
        long double rest = factor_[t * n_ + s];
        for (std::size_t k = 0; k < s; ++k) rest -= lower[t * n_ + k] * lower[s * n_ + k];
        lower[t * n_ + s] = s == t ? std::sqrt(rest) : rest / lower[s * n_ + s];
      }
      log_determinant_ += 2 * std::log(static_cast<double>(lower[t * n_ + t]));
    }
    factor_ = std::move(lower);
  }

  std::size_t n_;
  std::vector<long double> factor_;
  std::vector<std::size_t> observed_;
  double log_determinant_ = 0;
};

/// The log prior of a state's partition, from the paper's rule for each step: a regime that has
/// stayed k times ends with the chance beta / (k + alpha + beta).
inline double log_prior_of_lengths(const model::State& state) {
  const double alpha = state.concentrations.alpha.value;
  const double beta = state.concentrations.beta.value;
  double chance = 1;
  double stayed = 0;
  for (std::size_t t = 1; t < state.points.size(); ++t) {
    const double ends = beta / (stayed + alpha + beta);
    chance *= state.points[t].jump ? ends : 1 - ends;
    stayed = state.points[t].jump ? 0 : stayed + 1;
  }
  return std::log(chance);
}

/// No change lies between repeats, and no regime is too short.
inline bool is_allowed(const model::Data& data, const model::State& state) {
  const auto& edges = state.partition.edges;
  for (std::size_t i = 1; i < edges.size() && edges.size() > 2; ++i) {
    const bool last = i + 1 == edges.size();
    const dphmm::Index least = i == 1 || last ? state.shortest_outer : state.shortest;
    if (edges[i] - edges[i - 1] < least || (!last && data.steps[edges[i]] == 0)) return false;
  }
  return true;
}

}  // namespace check
