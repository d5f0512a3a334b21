// Alarms from a stream, at a chosen rate of false ones.
#pragma once

#include "base/hide_macros.inc"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>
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
#include "stream/noise_bank.hpp"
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
  /// Learns the noise from the stream, and raises only what that cannot explain. Not for
  /// `Marginals`.
  bool learn_noise = false;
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
///
/// With `learn_noise` it also needs a second such statistic, whose denominator is the density under
/// a `NoiseBank`, times the probability that the stream needs one.
template <detail::StreamModel M>
class Monitor {
  using Filter = detail::Filter<M>;

 public:
  explicit Monitor(const M& model, const MonitorOptions& options = {})
      : options_(options),
        filter_(model, {options.alpha, options.beta, options.false_alarms},
                options.max_starts.value_or(usual_starts()),
                1 + 2 * model.aspects() + (options.learn_noise ? 1 : 0)),
        estimates_(model.aspects()),
        next_(static_cast<double>(options.first_index)),
        fence_(next_) {
    detail::require(options.false_alarms >= 1e-30 && options.false_alarms <= 0.1,
                    "false_alarms must lie in 1e-30..0.1");
    detail::require(is_readable || !options.learn_noise, "learn_noise needs Levels or Rates");
    if (options.learn_noise) bank_.emplace();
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
      if (bank_) bank_->pass(point.gap);
      if (!observed) return filter_.skip(point);
      if (filter_.count() == 0) fence_ = std::max(fence_, next_);
      filter_.open(point, next_, fence_);
      take_notes();
      observe(point);
      due = is_due() && (!bank_ || bank_->is_stuck() || is_confirmed());
    });
    next_ += 1;
    const std::optional<Alarm> alarm = due ? raise() : std::nullopt;
    if (bank_) bank_->remember(point.value);
    if (observed) follow_change();
    return alarm;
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
    if (std::optional<detail::NoiseBank> bank = bank_) {
      result.push_back(settled_at_);
      bank->for_numbers([&](double number) { result.push_back(number); });
    }
    filter_.save(result);
    return result;
  }

  void restore(std::span<const double> state) {
    detail::require(state.size() > 4 && std::abs(state[0]) < 0x1p53 &&
                        std::ranges::all_of(state, [](double x) { return std::isfinite(x); }),
                    "the state is not one of this monitor");
    std::optional<detail::NoiseBank> bank = bank_;
    std::size_t used = bank ? 5 : 4;
    if (bank) {
      bank->for_numbers([&](double& number) {
        detail::require(used < state.size(), "the state is not one of this monitor");
        number = state[used++];
      });
    }
    filter_.restore(state.subspan(used));
    bank_ = bank;
    if (bank) settled_at_ = state[4];
    next_ = state[0];
    last_fence_ = fence_ = state[1];
    deferred_at_ = state[2];
    quiet_until_ = state[3];
  }

 private:
  static constexpr bool is_readable = requires { &M::read; };

  static constexpr std::size_t usual_starts() {
    if constexpr (requires { M::usual_starts; }) return M::usual_starts;
    return detail::usual_starts;
  }

  /// The bound holds if the model does. This allows for one that was itself estimated.
  static constexpr double margin = 4;
  /// For the statistic under the bank. It can be less, as an alarm must pass both.
  static constexpr double bank_margin = 0.7;
  /// The nats a point by which the bank's nearest model may fall short of a noise that needs it.
  static constexpr double coarseness = 0.08;
  /// The points that a regime has to beat the bank, before it can be put down to noise.
  static constexpr double patience = 20;
  /// Standard errors, beyond which a change of level or slope counts double, as in a fit.
  static constexpr double sure = 3.5;
  /// The least weight, over the likeliest start's, at which another counts towards a size.
  static constexpr double plausible = 0.03;

  /// A start remembers one over its prior probability, and the regime that it would end: the last
  /// that was reported, or a later one that the bank has put down to noise.
  void take_notes() {
    const detail::PaddedMatrix& starts = filter_.starts();
    const std::size_t leader = filter_.regimes().leader;
    filter_.note(0) = 1 / starts[Filter::weight][filter_.count() - 1];
    if (estimates_.empty()) return;
    if (starts[Filter::index][leader] > fence_ && !(bank_ && !is_deferred() && is_due())) {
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
    note_regime(leader, filter_.count() - 1);
  }

  /// The starts from column `first` on would end this regime.
  void note_regime(std::size_t regime, std::size_t first) {
    filter_.model().describe(filter_.regimes(), regime, false, estimates_);
    for (std::size_t i = first; i < filter_.count(); ++i) {
      for (std::size_t j = 0; j < estimates_.size(); ++j) {
        filter_.note_row(1 + 2 * j)[i] = estimates_[j].value;
        filter_.note_row(2 + 2 * j)[i] = estimates_[j].error;
      }
    }
  }

  [[nodiscard]] bool is_deferred() const { return fence_ < settled_at_; }

  /// Times a start's weight, this is its term of the statistic under the bank.
  double* against_bank() { return filter_.note_row(1 + 2 * estimates_.size()); }

  void observe(const Observation& point) {
    if constexpr (is_readable) {
      if (bank_) return observe_with(*bank_, point);
    }
    filter_.observe(point);
  }

  void observe_with(detail::NoiseBank& bank, const Observation& point)
    requires is_readable
  {
    const double* w = filter_.starts()[Filter::weight];
    const auto reported = static_cast<std::size_t>(
        std::max_element(w, w + filter_.after(std::max(fence_, settled_at_))) - w);
    const double turns = next_ * std::numbers::phi;
    const detail::Reading reading = filter_.model().read(filter_.regimes(), reported, point,
                                                         bank.past(), turns - std::floor(turns));
    const double wild = filter_.regimes().wild;
    const double needed = bank.probability();
    const double ratio =
        bank.observe(reading, filter_.observe(point), wild) * (1 - coarseness * needed);
    double* factors = against_bank();
    factors[filter_.count() - 1] = filter_.note(0) / needed;
    detail::for_columns(filter_.count(), [=](std::size_t i) {
      factors[i] = std::min(std::max(factors[i] * ratio, 1e-100), 1e100);
    });
  }

  /// Whether the change that the filter sees beats the bank too. One that the bank explains as
  /// well was noise, and its regime takes the place of the reported one.
  bool is_confirmed() {
    const detail::PaddedMatrix& starts = filter_.starts();
    const double* w = starts[Filter::weight];
    const double* factors = against_bank();
    const std::size_t best = filter_.likeliest(filter_.after(fence_));
    if (starts[Filter::index][best] <= settled_at_) return true;  // before it was deferred
    double evidence = 0;
    for (std::size_t i = filter_.after(std::max(fence_, settled_at_)); i < filter_.count(); ++i) {
      evidence += w[i] * factors[i];
    }
    if (evidence * options_.false_alarms > bank_margin) return true;
    if (evidence < 1 && starts[Filter::length][best] > patience && !is_deferred()) {
      settled_at_ = fence_ = starts[Filter::index][best];
      note_regime(best, best + 1);
    }
    return false;
  }

  /// A change that was raised or acknowledged must not teach the bank that the level wanders.
  void follow_change() {
    const double start = filter_.starts()[Filter::index][filter_.regimes().leader];
    if (!bank_ || start <= settled_at_ || start > fence_) return;
    bank_->restart();
    settled_at_ = fence_;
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
  std::optional<detail::NoiseBank> bank_;
  std::vector<Estimate> estimates_;
  // Indices, which a double holds exactly. Starts up to the fence have been reported.
  double next_;
  double fence_;
  double last_fence_ = fence_;
  double settled_at_ = fence_;  ///< The bank has had its say on starts up to here.
  double deferred_at_ = 0;
  double quiet_until_ = 0;
};

}  // namespace dphmm

#include "base/restore_macros.inc"
