// What a stream would do without a change, as learned from the stream itself.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>

#include "mean_bank.hpp"
#include "model.hpp"
#include "variance_bank.hpp"

namespace dphmm::detail {

/// Gives each point a density under noise with memory, drift, tails and a volatility that wanders,
/// averaged over their sizes. It also keeps the odds that the stream needs this, and not only the
/// filter's own model.
class NoiseBank {
 public:
  void pass(double gap) { waited_ = std::min(waited_ + gap, longest_gap); }

  /// The latest values since one was missing, newest first.
  [[nodiscard]] std::span<const double> past() const {
    return {past_.data(), static_cast<std::size_t>(std::clamp<double>(unbroken_, 0, lags))};
  }

  void remember(double value) {
    unbroken_ = std::isnan(value) ? 0 : std::min<double>(unbroken_ + 1, lags);
    if (unbroken_ == 0) return;
    const bool repeat = value == past_[0];
    run_chance_ = repeat ? std::max(run_chance_ * repeats_, 1e-100) : 1;
    repeats_ = std::max(repeats_ + ((repeat ? 1 : 0) - repeats_) / (points_ + 2), 1 / memory);
    std::shift_right(past_.begin(), past_.end(), 1);
    past_[0] = value;
  }

  /// Returns the filter's `density` of the point over the bank's. `wild` is the share of outliers.
  double observe(const Reading& reading, double density, double wild) {
    const double gap = waited_;
    waited_ = 0;
    if (seen_ == 0) {
      unit_ = reading.factor;
      const double variance = std::max(reading.variance * unit_, least_variance);
      means_.anchor(reading.value, variance);
      variances_.anchor(variance);
      seen_ = prior_points;
      return 1;
    }
    points_ = std::min(points_ + 1, memory);
    seen_ = std::min(seen_ + 1, memory);
    const double factor = std::clamp(reading.factor / unit_, 1e-8, 1e8);
    means_.advance(gap, factor);
    const ForecastError error = means_.observe(reading.value, factor, std::max(wild, least_wild),
                                               std::max(1 / seen_, least_rate));
    const double own =
        variances_.observe(error.value, error.factor, wild, 1 / seen_) * reading.jacobian;
    const double ratio = std::clamp(density / own, 1e-100, 1e100);
    lead_ = std::clamp(lead_ * (1 - 1 / memory) - std::log(ratio), least_lead, most_lead);
    return ratio;
  }

  /// That the stream needs the bank. The prior odds fall with the points that could have shown it.
  [[nodiscard]] double probability() const {
    return 1 / (1 + std::exp(-lead_) * std::pow(points_ / even_odds, fading));
  }

  /// Whether one value has come too often in a row for a stream that repeats as seldom as this.
  /// No noise does that, though a variance that wanders would follow it down.
  [[nodiscard]] bool is_stuck() const { return run_chance_ < 1e-12; }

  /// After a change. The next point gives the level and the variance, and the weights are kept.
  void restart() { seen_ = 0; }

  /// Visits all that changes.
  template <class Visit>
  void for_numbers(const Visit& visit) {
    for (double* number :
         {&points_, &seen_, &waited_, &unit_, &lead_, &unbroken_, &repeats_, &run_chance_}) {
      visit(*number);
    }
    std::ranges::for_each(past_, visit);
    means_.for_numbers(visit);
    variances_.for_numbers(visit);
  }

 private:
  static constexpr std::size_t lags = 8;
  /// In steps. A longer one would cost the covariances their digits.
  static constexpr double longest_gap = 1e4;
  /// The points over which the steady variance and the lead are remembered.
  static constexpr double memory = 2000;
  /// What a regime's first variance is worth.
  static constexpr double prior_points = 10;
  // The means are judged at a local variance, and with room for tails, which the variances model.
  static constexpr double least_wild = 0.02;
  static constexpr double least_rate = 0.03;
  /// The points at which the prior odds are even.
  static constexpr double even_odds = 200;
  static constexpr double fading = 2.5;
  // The filter also wins points by following a wander with changes, so its lead counts for little.
  static constexpr double least_lead = -1;
  static constexpr double most_lead = 20;

  MeanBank means_;
  VarianceBank variances_;
  double points_ = 0;
  double seen_ = 0;    ///< The points behind the steady variance.
  double waited_ = 0;  ///< The steps since the last value.
  double unit_ = 1;    ///< The factor of the regime's first point.
  double lead_ = 0;    ///< The log Bayes factor for the bank, over the filter.
  double unbroken_ = 0;
  double repeats_ = 0.5;   ///< The share of values that equal the one before.
  double run_chance_ = 1;  ///< Of the latest run of equal values, at that share.
  std::array<double, lags> past_{};
};

}  // namespace dphmm::detail
