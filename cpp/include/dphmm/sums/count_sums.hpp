#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <span>
#include <vector>

#include "../base/buffer.hpp"
#include "../base/require.hpp"
#include "../index.hpp"
#include "../numerics/math.hpp"
#include "compensated_sum.hpp"

namespace dphmm::detail {

/// Events, and the exposure or trials in which they happened.
struct Counts {
  double events;
  double exposure;
};

/// Prefix sums of counts, in integers, which stay exact. A NaN in either input is missing.
class CountSums {
 public:
  struct Tally {
    Counts point;
    double times;
  };

  /// An empty `exposure` is 1 at every point.
  CountSums(std::span<const double> y, std::span<const double> exposure)
      : size_(checked_length(y.size())), events_(make_buffer<std::int64_t>(y.size() + 1)) {
    require(exposure.empty() || exposure.size() == y.size(),
            "exposure or trials must be as long as the series");
    std::array<Index, 256> small{};
    std::int64_t total = events_[0] = 0;
    bool complete = exposure.empty();
    for (Index t = 0; t < size_; ++t) {
      // The commonest case, with the fewest checks. Such counts cannot take the total to 2^63.
      if (exposure.empty() && y[t] >= 0 && y[t] < small.size() && static_cast<int>(y[t]) == y[t]) {
        ++small[static_cast<int>(y[t])];
        events_[t + 1] = total += static_cast<int>(y[t]);
        continue;
      }
      const Counts point{y[t], exposure.empty() ? 1 : exposure[t]};
      if (std::isnan(point.events + point.exposure)) {
        complete = false;
      } else {
        const std::int64_t events = checked(point, t);
        total += events;
        if (total > std::int64_t{9'000'000'000'000'000'000}) reject_at("the total passes 9e18", t);
        if (point.exposure == 1 && events < std::ssize(small)) {
          ++small[events];
        } else if (point.exposure > 0) {
          tallies_.push_back({point, 1});
        }
      }
      events_[t + 1] = total;
    }
    for (Index events = 0; events < std::ssize(small); ++events) {
      if (small[events] > 0) tallies_.push_back({{1.0 * events, 1}, 1.0 * small[events]});
    }
    if (!complete) sum_exposure(y, exposure);
    require(!tallies_.empty(), "every value is missing, or has no exposure");
  }

  [[nodiscard]] Index size() const { return size_; }

  [[nodiscard]] DPHMM_INLINE Counts operator()(Index start, Index end) const {
    return {static_cast<double>(events_[end] - events_[start]),
            exposure_ ? exposure_[end] - exposure_[start] : end - start};
  }

  /// The sum of term(point) over the observed points, with repeated small counts taken together.
  template <class Term>
  [[nodiscard]] double sum_over_points(const Term& term) const {
    double total = 0;
    for (const Tally& tally : tallies_) total += tally.times * term(tally.point);
    return total;
  }

  /// The overall rate, kept off zero.
  [[nodiscard]] double rate() const {
    const Counts all = (*this)(0, size_);
    return (all.events + 0.5) / all.exposure;
  }

 private:
  static std::int64_t checked(Counts point, Index t) {
    if (!(point.events >= 0)) reject_at("a negative count", t);
    if (!(point.events <= 0x1p53)) reject_at("a count above 2^53", t);
    const auto events = static_cast<std::int64_t>(point.events);
    if (static_cast<double>(events) != point.events) reject_at("a fractional count", t);
    if (!(point.exposure >= 1e-120 && point.exposure <= 1e120)) {
      if (point.exposure != 0) reject_at("exposure or trials outside 1e-120..1e120", t);
      if (events > 0) reject_at("a count with no exposure or trials", t);
    }
    return events;
  }

  void sum_exposure(std::span<const double> y, std::span<const double> exposure) {
    exposure_ = make_buffer<CompensatedSum>(y.size() + 1);
    CompensatedSum total = exposure_[0] = {0, 0};
    for (Index t = 0; t < size_; ++t) {
      const double value = exposure.empty() ? 1 : exposure[t];
      if (!std::isnan(y[t] + value)) total.add(value);
      exposure_[t + 1] = total;
    }
  }

  Index size_;
  Buffer<std::int64_t> events_;
  Buffer<CompensatedSum> exposure_;
  std::vector<Tally> tallies_;
};

/// With huge counts, a marginal likelihood is a difference of terms whose rounding error is worth
/// many nats. This penalty on each regime makes a split cost more than rounding can gain it. It is
/// 0 while the series' `total` is small enough to need none, and for regimes with next to none of
/// it.
class RoundingGuard {
 public:
  explicit RoundingGuard(double total = 0)
      : least_(1e-10 * total), penalty_(total > 1e11 ? 1e-13 * total : 0) {}

  [[nodiscard]] DPHMM_INLINE double operator()(double size) const {
    return penalty_ * is_below(least_, size);
  }

 private:
  double least_;
  double penalty_;
};

/// What the models of counts have in common. Each has one parameter and `Size` hyperparameters.
template <std::size_t Size>
class CountModel {
 public:
  using Statistics = Counts;

  [[nodiscard]] Index size() const { return sums_->size(); }
  [[nodiscard]] static std::size_t parameter_count() { return 1; }
  [[nodiscard]] double log_constant() const { return log_constant_; }
  [[nodiscard]] std::span<const double> hyperparameters() const { return values_; }
  [[nodiscard]] DPHMM_INLINE Counts statistics(Index start, Index end) const {
    return (*sums_)(start, end);
  }

 protected:
  CountModel(std::span<const double> y, std::span<const double> sizes)
      : sums_(std::make_shared<const CountSums>(y, sizes)) {}

  std::shared_ptr<const CountSums> sums_;
  RoundingGuard guard_;
  std::array<double, Size> values_{};
  double log_constant_ = 0;
  double log_normalizer_ = 0;
};

}  // namespace dphmm::detail
