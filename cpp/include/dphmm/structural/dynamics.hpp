// One point's step of each pass over the series, under a chain's state.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "../numerics/math.hpp"
#include "kalman.hpp"
#include "state.hpp"

namespace dphmm::detail::structural {

DPHMM_INLINE double exp_of(double x) { return fast_exp(x); }

/// Runs a pass whose steps wait for each other. It gains from fused multiply-add, but not from the
/// widest vectors. The largest state is rare and slow to compile, and is left to the baseline.
template <std::size_t Size, class Loop>
void run_pass(const Loop& loop) {
  if constexpr (Size < spread) {
    fused(loop);
  } else {
    loop();
  }
}

/// A `Value` is a number, or one for each of several shapes.
template <std::size_t Size, class Value = double>
class Dynamics {
 public:
  Dynamics(const Data& data, const State& state, const Variances<Value>& variances)
      : data_(&data), points_(state.points.data()), variances_(variances) {
    for (std::size_t part = 0; part < Size; ++part) {
      const auto sizes = data.scales.jumps(part);
      jumps_[part] = {0, sizes[0], sizes[1], sizes[2]};
    }
  }

  Dynamics(const Data& data, const State& state)
      : Dynamics(data, state, variances_of(state.shape, data.shape_prior, data.scales)) {}

  [[nodiscard]] const Variances<Value>& variances() const { return variances_; }

  [[nodiscard]] DPHMM_INLINE double jump_variance(std::size_t part, std::size_t size) const {
    return jumps_[part][size];
  }

  /// At the ordinary weight. The shock is that of the point which was last passed.
  [[nodiscard]] DPHMM_INLINE Value white(Index t) const {
    return variances_.white * points_[t].scale;
  }
  [[nodiscard]] DPHMM_INLINE Value shock(Index t) const { return shock_ * points_[t].scale; }
  [[nodiscard]] DPHMM_INLINE const Value& carry() const { return carry_; }

  /// Before the first point.
  [[nodiscard]] Filter<Size, Value> start() const {
    Filter<Size, Value> filter;
    for (std::size_t part = 0; part < Size; ++part) {
      if (part == level || data_->is_covariate(part)) {
        filter.covariance(part, part) += data_->scales.initial_level();
      }
    }
    filter.covariance(slope, slope) = variances_.initial_slope;
    filter.covariance(memory, memory) = variances_.memory * points_[0].scale;
    if constexpr (Size > first_coefficient) {
      filter.covariance(first_coefficient, first_coefficient) += variances_.initial_gain;
    }
    return filter;
  }

  /// Calls add(part, variance) for all that enters the state at t, once turn_to(t) has been called.
  template <class Add>
  DPHMM_INLINE void disturb(Index t, const Add& add) const {
    const Point& point = points_[t];
    add(level, variances_.drift * (step_ * point.scale));
    add(slope, variances_.curve * step_);
    add(memory, shock_ * (point.scale * weights[point.shock]));
    if constexpr (Size > first_coefficient) add(first_coefficient, variances_.gain * step_);
    if (point.jump) [[unlikely]] {
      DPHMM_ALL_UNROLLED
      for (std::size_t part = 0; part < Size; ++part) add(part, jumps_[part][point.jump[part]]);
    }
  }

  DPHMM_INLINE void turn_to(Index t) {
    if (data_->steps[t] == step_) [[likely]] {
      return;
    }
    step_ = data_->steps[t];
    carry_ = exp_of(variances_.decay * -step_);
    shock_ = variances_.memory * (1.0 - (carry_ * carry_));
  }

  DPHMM_INLINE Innovation<Size, Value> forward(Filter<Size, Value>& filter, Index t) {
    turn_to(t);
    filter.advance(step_, carry_);
    disturb(t,
            [&](std::size_t part, const auto& added) { filter.covariance(part, part) += added; });
    if (!data_->is_observed(t)) return {};
    return filter.observe(data_->y[t], data_->regressors(t), white(t) * weights[points_[t].white]);
  }

  /// The information filter, from after point t to before it.
  DPHMM_INLINE void backward(Smoother<Size>& information, Index t) {
    turn_to(t);
    if (data_->is_observed(t)) {
      information.observe(data_->y[t], data_->regressors(t), white(t) * weights[points_[t].white]);
    }
    disturb(t, [&](std::size_t part, double added) {
      if (added > 0) information.add_variance(part, added);
    });
    information.retreat(step_, carry_);
  }

  /// Filters [first, end), and keeps what it makes of each point.
  void filter(Filter<Size>& filter, Index first, Index end,
              std::span<Innovation<Size>> seen) const {
    run_pass<Size>([&] {
      Dynamics own = *this;
      Filter<Size> running = filter;
      for (Index t = first; t < end; ++t) seen[t] = own.forward(running, t);
      filter = running;
    });
  }

  /// Smooths from `end` back to `first`. At each point, it calls visit(t, smoother), where the
  /// smoother is about what enters the state there.
  template <class Visit>
  void smooth(Smoother<Size> after, Index first, Index end, std::span<const Innovation<Size>> seen,
              const Visit& visit) const {
    run_pass<Size>([&] {
      Dynamics own = *this;
      Smoother<Size> smoother = after;
      for (Index t = end - 1; t >= first; --t) {
        own.turn_to(t);
        smoother.absorb(seen[t], data_->regressors(t));
        visit(t, smoother);
        smoother.retreat(own.step_, own.carry_);
      }
    });
  }

 private:
  const Data* data_;
  const Point* points_;
  Variances<Value> variances_;
  std::array<std::array<double, size_count + 1>, Size> jumps_{};
  double step_ = -1;
  Value carry_{};
  Value shock_{};
};

}  // namespace dphmm::detail::structural
