// Alarms from a stream, at a chosen rate of false ones.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "base/require.hpp"
#include "base/vectorize.hpp"
#include "numerics/math.hpp"
#include "stream/filter.hpp"
#include "stream/levels.hpp"
#include "stream/marginals.hpp"
#include "stream/model.hpp"
#include "stream/rates.hpp"

namespace dphmm {

struct MonitorOptions {
  double false_alarms = 1e-4;  ///< The most that may be expected for each point.
  double alpha = 1000;         ///< The prior on regime lengths.
  double beta = 1;
  std::size_t min_length = 2;  ///< The points that a regime needs for an alarm.
  /// Up to this many points, the filter is exact. Default: 144, and 432 for `Marginals`.
  std::optional<std::size_t> max_starts{};
  std::int64_t first_index = 0;  ///< Of the first point.
};

struct Alarm {
  std::int64_t index;  ///< The likeliest first point of the new regime.
  std::int64_t raised_at;
  double probability;             ///< That a regime has begun since the last alarm.
  Aspect aspect = Aspect::level;  ///< What changed most surely. `Marginals` leaves the sizes NaN.
  double before = unknown;
  double after = unknown;
  double error = unknown;  ///< The standard error of their difference.
  double level_before = unknown;
  double level_after = unknown;
  std::size_t which = 0;  ///< Of the lags or the covariates, from 0.

 private:
  static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
};

/// That the current regime began from `first` up to the next Start's, most likely at `index`.
struct Start {
  std::int64_t index;
  double probability;
  std::int64_t first;
};

/// Watches a stream under `Levels`, `Rates` or `Marginals`, in bounded time and memory for each
/// point.
///
/// The odds of a start since the last alarm, with each start's prior probability divided out, are
/// the Shiryaev-Roberts statistic. Without a change it gains one a point on average, so it takes at
/// least A points on average to reach A (Pollak 1987). An alarm needs 1 / false_alarms, and a
/// margin.
template <detail::StreamModel M>
class Monitor {
  using Filter = detail::Filter<M>;

 public:
  explicit Monitor(const M& model, const MonitorOptions& options = {})
      : options_(options),
        filter_(model, {options.alpha, options.beta, options.false_alarms},
                options.max_starts.value_or(usual_starts()), 1 + 2 * model.aspects()),
        estimates_(model.aspects()),
        next_(static_cast<double>(options.first_index)),
        fence_(next_) {
    detail::require(options.false_alarms >= 1e-30 && options.false_alarms <= 0.1,
                    "false_alarms must lie in 1e-30..0.1");
  }

  /// Throws what `update` would, and says whether the point is observed.
  bool check(const Observation& point) const {  // NOLINT(modernize-use-nodiscard)
    detail::require(point.gap >= 0 && point.gap < 1e15, "a time is out of order, or too far");
    return filter_.model().check(point);
  }

  /// An unusable point throws std::invalid_argument, and changes nothing.
  std::optional<Alarm> update(const Observation& point) {
    const bool observed = check(point);
    bool due = false;
    detail::vectorized([&] {
      if (!observed) return filter_.skip(point);
      if (filter_.count() == 0) fence_ = std::max(fence_, next_);
      filter_.open(point, next_, fence_);
      take_notes();
      filter_.observe(point);
      due = is_due();
    });
    next_ += 1;
    return due ? raise() : std::nullopt;
  }

  std::optional<Alarm> update(double value) { return update(Observation{value}); }

  /// Takes back the alarm that the last update returned, as too small so far. It comes again, with
  /// the same `before`, when the regime is an eighth longer or a later one has begun.
  void defer() {
    const double age = next_ - filter_.starts()[Filter::index][filter_.regimes().leader];
    deferred_at_ = std::exchange(fence_, last_fence_);
    quiet_until_ = next_ + std::floor(age / 8);
  }

  /// No change that began up to here will raise an alarm.
  void acknowledge() { fence_ = std::max(fence_, next_ - 1); }

  /// The index of the next point.
  [[nodiscard]] std::int64_t size() const { return static_cast<std::int64_t>(next_); }

  /// The posterior of the current regime's first point, in order.
  [[nodiscard]] std::vector<Start> starts() const {
    std::vector<Start> result;
    result.reserve(filter_.count());
    for (std::size_t i = 0; i < filter_.count(); ++i) {
      result.push_back({static_cast<std::int64_t>(filter_.starts()[Filter::index][i]),
                        filter_.starts()[Filter::weight][i],
                        static_cast<std::int64_t>(filter_.starts()[Filter::earliest][i])});
    }
    return result;
  }

  [[nodiscard]] auto predict(const Observation& point) const {
    check(point);
    return filter_.predict(point, next_, fence_);
  }

  [[nodiscard]] double outlier_share() const { return filter_.regimes().wild; }

  /// All that the points have changed, for `restore` on a monitor that was built alike.
  [[nodiscard]] std::vector<double> state() const {
    std::vector<double> result{next_, fence_, deferred_at_, quiet_until_};
    filter_.save(result);
    return result;
  }

  void restore(std::span<const double> state) {
    detail::require(state.size() > 4 && std::abs(state[0]) < 0x1p53 &&
                        std::ranges::all_of(state, [](double x) { return std::isfinite(x); }),
                    "the state is not one of this monitor");
    filter_.restore(state.subspan(4));
    next_ = state[0];
    last_fence_ = fence_ = state[1];
    deferred_at_ = state[2];
    quiet_until_ = state[3];
  }

 private:
  static constexpr std::size_t usual_starts() {
    if constexpr (requires { M::usual_starts; }) return M::usual_starts;
    return detail::usual_starts;
  }

  /// The bound holds if the model does. This allows for one that was itself estimated.
  static constexpr double margin = 4;
  /// Standard errors, beyond which a change of level or slope counts double, as in a fit.
  static constexpr double sure = 3.5;
  /// The least weight, over the likeliest start's, at which another counts towards a size.
  static constexpr double plausible = 0.03;

  /// A start remembers one over its prior probability, and the regime that it would end: the last
  /// that was reported.
  void take_notes() {
    const detail::PaddedMatrix& starts = filter_.starts();
    const std::size_t leader = filter_.regimes().leader;
    filter_.note(0) = 1 / starts[Filter::weight][filter_.count() - 1];
    if (estimates_.empty()) return;
    if (starts[Filter::index][leader] > fence_) {
      for (std::size_t row = 1; row <= 2 * estimates_.size(); ++row) {
        filter_.note(row) = starts[Filter::notes + row][leader];
      }
      // What a trend has added since is no step.
      for (const bool at_start : {true, false}) {
        filter_.model().describe(filter_.regimes(), leader, at_start, estimates_);
        filter_.note(1) += at_start ? -estimates_[0].value : estimates_[0].value;
      }
      return;
    }
    filter_.model().describe(filter_.regimes(), leader, false, estimates_);
    for (std::size_t j = 0; j < estimates_.size(); ++j) {
      filter_.note(1 + 2 * j) = estimates_[j].value;
      filter_.note(2 + 2 * j) = estimates_[j].error;
    }
  }

  [[nodiscard]] bool is_due() const {
    const detail::PaddedMatrix& starts = filter_.starts();
    const double* w = starts[Filter::weight];
    // No prior probability is below false_alarms, so an alarm needs odds above 1.
    const std::size_t leader = filter_.regimes().leader;
    if (w[leader] > 0.5 && starts[Filter::index][leader] <= fence_) return false;
    const std::size_t first = filter_.after(fence_);
    double evidence = 0;
    for (std::size_t i = first; i < filter_.count(); ++i) {
      evidence += w[i] * starts[Filter::notes][i];
    }
    return evidence * options_.false_alarms > margin * detail::sum({w, first});
  }

  /// The estimates of the new regime, over its plausible starts from column `first` on.
  void average(std::size_t first, std::size_t best) {
    const double* w = filter_.starts()[Filter::weight];
    std::vector<Estimate> own(estimates_.size());
    filter_.model().describe(filter_.regimes(), best, true, estimates_);
    double total = w[best];
    for (std::size_t i = first; i < filter_.count(); ++i) {
      if (i == best || w[i] < plausible * w[best]) continue;
      filter_.model().describe(filter_.regimes(), i, true, own);
      total += w[i];
      const double share = w[i] / total;
      for (std::size_t j = 0; j < own.size(); ++j) {
        Estimate& all = estimates_[j];
        const double apart = own[j].value - all.value;
        all.value += share * apart;
        all.error = std::sqrt((1 - share) * (detail::square(all.error) + share * apart * apart) +
                              share * detail::square(own[j].error));
      }
    }
  }

  std::optional<Alarm> raise() {
    const detail::PaddedMatrix& starts = filter_.starts();
    const std::size_t first = filter_.after(fence_);
    const std::size_t best = filter_.likeliest(first);
    const double index = starts[Filter::index][best];
    if (starts[Filter::length][best] + 0.5 < static_cast<double>(options_.min_length) ||
        (next_ <= quiet_until_ && index <= deferred_at_)) {
      return std::nullopt;
    }
    average(first, best);
    Alarm alarm{static_cast<std::int64_t>(index), size() - 1,
                std::max(1 - detail::sum({starts[Filter::weight], first}), 0.0)};
    double top = -1;
    for (std::size_t j = 0; j < estimates_.size(); ++j) {
      const auto [aspect, after, own_error] = estimates_[j];
      const double before = starts[Filter::notes + 1 + 2 * j][best];
      const double error = std::hypot(own_error, starts[Filter::notes + 2 + 2 * j][best]);
      double score = std::abs(after - before) / (error + 1e-300);
      if (aspect == Aspect::spread) score = std::abs(std::log(after / before)) * after / own_error;
      if (aspect != Aspect::spread && aspect != Aspect::dynamics && score > sure) score *= 2;
      if (j > 0 && !(score > top)) continue;
      top = score;
      alarm = {alarm.index,
               alarm.raised_at,
               alarm.probability,
               aspect,
               before,
               after,
               error,
               starts[Filter::notes + 1][best],
               estimates_[0].value,
               static_cast<std::size_t>(std::count_if(
                   estimates_.data(), &estimates_[j],
                   [&](const Estimate& e) { return e.aspect == estimates_[j].aspect; }))};
    }
    last_fence_ = std::exchange(fence_, next_ - 1);
    quiet_until_ = 0;
    return alarm;
  }

  MonitorOptions options_;
  Filter filter_;
  std::vector<Estimate> estimates_;
  // Indices, which a double holds exactly. Starts up to the fence have been reported.
  double next_;
  double fence_;
  double last_fence_ = fence_;
  double deferred_at_ = 0;
  double quiet_until_ = 0;
};

}  // namespace dphmm
