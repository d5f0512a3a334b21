// Any model of a fit, as the filter sees it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "../base/require.hpp"
#include "../index.hpp"
#include "../model.hpp"
#include "model.hpp"

namespace dphmm {

/// Lets a Monitor go through the series of a `Model`, one point for each update. A regime's density
/// of a point is the ratio of its marginal likelihoods with and without that point.
///
/// The model has the data, so the value given to `update` only says whether the point is missing.
/// Nothing beyond that point is asked for, so a model whose copies share their sums may grow.
template <Model M>
class Marginals {
 public:
  /// Its merges are coarser than those that keep a regime's moments, so it needs more starts.
  static constexpr std::size_t usual_starts = 432;

  explicit Marginals(M model) : model_(std::move(model)) {}

  [[nodiscard]] static std::size_t rows() { return 2; }
  [[nodiscard]] static std::size_t kept_rows() { return 2; }
  [[nodiscard]] static std::size_t aspects() { return 0; }
  [[nodiscard]] static bool robust() { return false; }
  [[nodiscard]] std::span<double> shared() { return {&next_, 1}; }

  [[nodiscard]] bool check(const Observation& point) const {
    detail::require(next_ >= 0 && next_ < static_cast<double>(model_.size()),
                    "the model has no further point");
    return !std::isnan(point.value);
  }

  static void advance(detail::Regimes& /*regimes*/, const Observation& /*point*/) {}
  void skip(detail::Regimes& /*regimes*/) { next_ += 1; }

  void open(detail::Regimes& regimes, const Observation& /*point*/) const {
    regimes.states[start][regimes.count - 1] = next_;
    regimes.states[evidence][regimes.count - 1] = 0;
  }

  /// The densities are over the greatest, as a model may leave out a factor that they share.
  void observe(detail::Regimes& regimes, const Observation& /*point*/, double* density,
               double* /*trust*/) {
    detail::PaddedMatrix& s = regimes.states;
    next_ += 1;
    for (std::size_t i = 0; i < regimes.count; ++i) {
      const double before = std::exchange(s[evidence][i], log_marginal(s[start][i]));
      density[i] = s[evidence][i] - before;
    }
    const double greatest = *std::max_element(density, density + regimes.count);
    for (std::size_t i = 0; i < regimes.count; ++i) density[i] = std::exp(density[i] - greatest);
  }

  /// The parameters are hidden, so it is the distance that the two lengths lead one to expect. A
  /// merge keeps no moments here, and errs by the root of that.
  void distances(const detail::Regimes& regimes, double* out) const {
    const double* at = regimes.states[start];
    for (std::size_t i = 0; i + 1 < regimes.count; ++i) {
      const double longer = 1 / (next_ - at[i]);
      const double shorter = 1 / (next_ - at[i + 1]);
      out[i] = std::sqrt(detail::distance(shorter - longer, longer + 1 / detail::horizon,
                                          shorter + 1 / detail::horizon));
    }
  }

  /// A Model's statistics cannot be averaged, but their starts can.
  void merge(detail::Regimes& regimes, std::size_t i, double share) const {
    detail::PaddedMatrix& s = regimes.states;
    s.interpolate(start, start + 1, i, share);
    s[evidence][i] = log_marginal(s[start][i]);
  }

  static void describe(const detail::Regimes& /*regimes*/, std::size_t /*i*/, bool /*at_start*/,
                       std::span<Estimate> /*estimates*/) {}

  [[nodiscard]] static std::vector<double> predict(detail::Regimes& /*regimes*/,
                                                   const Observation& /*point*/) {
    return {};
  }

 private:
  static constexpr std::size_t start = 0;
  static constexpr std::size_t evidence = 1;  ///< The log marginal of the points so far.

  /// A restored state may hold any number, so `from` is kept within the series.
  [[nodiscard]] double log_marginal(double from) const {
    const auto first = static_cast<Index>(std::max(std::min(std::round(from), next_ - 1), 0.0));
    return model_.log_marginal(model_.statistics(first, static_cast<Index>(next_)));
  }

  M model_;
  double next_ = 0;
};

}  // namespace dphmm
