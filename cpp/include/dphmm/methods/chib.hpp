// Chib (1998): k changes, with a Beta(alpha, beta) prior on staying in each regime but the last.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../base/interruption.hpp"
#include "chain.hpp"

namespace dphmm::detail {

/// Each sweep draws the whole state sequence by forward filtering and backward sampling, in O(n k).
class ChibChain final : public Chain {
 public:
  ChibChain(const Target& start, Partition partition, Rng stream)
      : Chain(start, std::move(partition), stream), regimes_(state.partition.regimes()) {}

  void sweep(bool /*warming_up*/) override {
    target.model().draw_variance(state.partition, rng);
    filter();
    std::size_t regime = regimes_ - 1;
    for (Index t = target.size() - 1; regime > 0; --t) {
      allow_interruption(t, 1);
      if (rng.chance(log_starts_at(t, regime))) state.partition.edges[regime--] = t;
    }
    rescore();
  }

  [[nodiscard]] Draw draw() const override {
    Draw draw = Chain::draw();
    draw.log_posterior -= target.lengths().running(state.partition.length(regimes_ - 1));
    return draw;
  }

  /// Draws the parameters given the current partition, and returns log p(other | them, y).
  double log_conditional(const Partition& other) {
    filter();
    double total = -forward_.back();
    for (std::size_t i = 0; i < regimes_; ++i) {
      total += target.model().log_density(other.edges[i], other.edges[i + 1], parameters_[i]) +
               (other.length(i) - 1) * log_stay_[i] + log_leave_[i];
    }
    return total;
  }

 private:
  /// At every so many points, each of which takes `terms` sums of logs.
  static void allow_interruption(Index t, std::size_t terms) {
    constexpr Index stride = 64;
    constexpr std::size_t operations_per_term = 64;
    if (t % stride == 0) Interruption::point(terms * stride * operations_per_term);
  }

  /// Draws the parameters, then forward_(t, i) = log p(y up to t, s(t) = i).
  void filter() {
    const AnyModel& model = target.model();
    parameters_.draw(model, state.partition, rng);
    log_stay_.assign(regimes_, 0);
    log_leave_.assign(regimes_, 0);
    for (std::size_t i = 0; i + 1 < regimes_; ++i) {
      const double stay = rng.gamma(target.lengths().alpha() + (state.partition.length(i) - 1));
      const double leave = rng.gamma(target.lengths().beta() + 1);
      log_stay_[i] = -std::log1p(leave / stay);
      log_leave_[i] = -std::log1p(stay / leave);
    }
    // It grows by rows, as merely filling a long one could delay an interruption.
    forward_.reserve(target.size() * regimes_);
    forward_.assign(regimes_, -infinity);
    forward_[0] = model.log_density(0, 1, parameters_[0]);
    for (Index t = 1; t < target.size(); ++t) {
      allow_interruption(t, regimes_);
      for (std::size_t i = 0; i < regimes_; ++i) {
        forward_.push_back(log_add(staying(t, i), entering(t, i)) +
                           model.log_density(t, t + 1, parameters_[i]));
      }
    }
  }

  [[nodiscard]] double staying(Index t, std::size_t i) const {
    return forward_[(t - 1) * regimes_ + i] + log_stay_[i];
  }
  [[nodiscard]] double entering(Index t, std::size_t i) const {
    return i == 0 ? -infinity : forward_[(t - 1) * regimes_ + i - 1] + log_leave_[i - 1];
  }

  /// The log probability that regime i starts at t, given that it holds t.
  [[nodiscard]] double log_starts_at(Index t, std::size_t i) const {
    if (std::cmp_equal(t, i)) return 0;
    return entering(t, i) - log_add(staying(t, i), entering(t, i));
  }

  std::size_t regimes_;
  RegimeParameters parameters_;
  std::vector<double> log_stay_;
  std::vector<double> log_leave_;
  std::vector<double> forward_;
};

}  // namespace dphmm::detail
