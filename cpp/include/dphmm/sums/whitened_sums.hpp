#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "../base/buffer.hpp"
#include "../noise.hpp"
#include "../numerics/math.hpp"
#include "moments.hpp"

namespace dphmm::detail {

/// X' C^-1 X and log |C| of a regime, where C is the covariance of its noise. The columns of X are
/// 1, the time if `Width` is 3, and y.
template <std::size_t Width>
struct Whitened {
  double count;
  double log_determinant;
  std::array<double, triangle(Width)> gram;
};

/// The whitened sums of any regime in O(1), from one Kalman filter over the whole series.
///
/// A filter that starts at s from a zero state, with the same gains, has the innovations
/// e(t) + m(s) g(s, t): those of the whole series, plus its predicted state at s times a product of
/// decays. Sums of e e' are prefix sums. A sum of g e over [s, end) is b(s) - g(s, end) b(end),
/// with b from a backward pass. Those gains suit a start with the variance P(s), not the noise's
/// initial one; the difference is the prior variance of one more regressor, g, which is integrated
/// out.
template <std::size_t Width>
class WhitenedSums {
  using Columns = std::array<double, Width>;
  /// The products of the innovations, then the log of their variance.
  using Sums = std::array<double, triangle(Width) + 1>;

 public:
  /// What is looked up at the two ends of a regime. The arithmetic on it can use vector
  /// instructions, so it is left to whitened().
  struct Ends {
    Sums sums;
    double count;
    double log_decay;
    double extra;  ///< The initial variance less P(start).
    Columns state;
    Columns first_ahead;
    Columns last_ahead;
    double first_decays;
    double last_decays;
  };

  /// The line `centre + slope * time` is taken from y, which keeps the sums small.
  WhitenedSums(std::span<const double> y, const Noise& noise, double centre, double slope)
      : rows_(make_buffer<Row>(y.size() + 1)) {
    Gains gains(noise, y.size());
    initial_ = gains.initial();
    const auto n = static_cast<Index>(y.size());
    Row row{};
    Base base{};
    for (Index t = 0;; ++t) {
      if (t % block == 0) bases_.push_back(base.absorb(row.sums));
      row.predicted = gains.predicted();
      row.time = gains.time(std::min(t, n - 1));
      Row& here = rows_[t] = row;
      if (t == n) break;
      const bool observed = !std::isnan(y[t]);
      const Gains::Point point = gains.pass(t, observed);
      Columns errors{};
      if (observed) {
        errors.fill(row.time);
        errors.front() = 1;
        errors.back() = y[t] - centre - slope * row.time;
        largest_ = std::max(largest_, square(errors.back()));
        for (std::size_t i = 0; i < Width; ++i) errors[i] -= row.state[i];
        row.count += 1;
      }
      for (std::size_t i = 0; i < Width; ++i) {
        here.ahead[i] = errors[i] * point.precision;
        for (std::size_t j = 0; j <= i; ++j) row.sums[triangle(i) + j] += here.ahead[i] * errors[j];
        row.state[i] = point.carry * (row.state[i] + point.gain * errors[i]);
      }
      here.decays_ahead = point.precision;
      row.sums.back() += point.log_variance;
      row.log_decay += fast_log(std::max(point.carry * (1 - point.gain), 1e-17));
    }
    for (Index t = n - 1; t >= 0; --t) {
      const Row& next = rows_[t + 1];
      const double decay = fast_exp(next.log_decay - rows_[t].log_decay);
      for (std::size_t i = 0; i < Width; ++i) rows_[t].ahead[i] += decay * next.ahead[i];
      rows_[t].decays_ahead += decay * decay * next.decays_ahead;
    }
    largest_ += base.absorb(row.sums).high[triangle(Width) - 1];
  }

  [[nodiscard]] double time(Index t) const { return rows_[t].time; }

  /// About the most that rounding can add to, or take from, a regime's sum of squares.
  [[nodiscard]] double rounding() const { return 0x1p-48 * largest_; }

  [[nodiscard]] DPHMM_INLINE Ends operator()(Index start, Index end) const {
    const Row& first = rows_[start];
    const Row& last = rows_[end];
    const Base& low = bases_[static_cast<std::size_t>(start) / block];
    const Base& high = bases_[static_cast<std::size_t>(end) / block];
    // Number by number: whole arrays would be copied through memory.
    Ends ends;
    ends.count = last.count - first.count;
    ends.log_decay = last.log_decay - first.log_decay;
    ends.extra = initial_ - first.predicted;
    ends.first_decays = first.decays_ahead;
    ends.last_decays = last.decays_ahead;
    for (std::size_t i = 0; i < Width; ++i) {
      ends.state[i] = first.state[i];
      ends.first_ahead[i] = first.ahead[i];
      ends.last_ahead[i] = last.ahead[i];
    }
    for (std::size_t k = 0; k < ends.sums.size(); ++k) {
      ends.sums[k] = (high.high[k] - low.high[k]) +
                     ((high.low[k] - low.low[k]) + (last.sums[k] - first.sums[k]));
    }
    return ends;
  }

  [[nodiscard]] DPHMM_INLINE static Whitened<Width> whitened(const Ends& ends) {
    const double decay = fast_exp(ends.log_decay);
    const double decays = ends.first_decays - decay * decay * ends.last_decays;
    const double pivot = std::max(1 + ends.extra * decays, 1e-300);
    const double share = ends.extra / pivot;
    const double any = 1 - is_below(ends.count, 0.5);
    Whitened<Width> result{ends.count, any * (ends.sums.back() + fast_log(pivot)), {}};
    Columns plain;
    Columns restarted;
    DPHMM_UNROLLED
    for (std::size_t i = 0; i < Width; ++i) {
      plain[i] = ends.first_ahead[i] - decay * ends.last_ahead[i];
      restarted[i] = plain[i] + ends.state[i] * decays;
      DPHMM_UNROLLED
      for (std::size_t j = 0; j <= i; ++j) {
        result.gram[triangle(i) + j] =
            any * (ends.sums[triangle(i) + j] + ends.state[i] * restarted[j] +
                   ends.state[j] * plain[i] - share * restarted[i] * restarted[j]);
      }
    }
    return result;
  }

 private:
  static constexpr Index block = 256;

  struct Row {
    Sums sums;  ///< Since the start of its block.
    Columns state;
    Columns ahead;        ///< b.
    double decays_ahead;  ///< The like sum of g^2.
    double log_decay;     ///< log g(0, t).
    double predicted;
    double count;
    double time;
  };

  /// The sums before a block, with their rounding errors: late times have huge squares.
  struct Base {
    Sums high;
    Sums low;

    const Base& absorb(Sums& sums) {
      for (std::size_t k = 0; k < sums.size(); ++k) {
        const double total = high[k] + sums[k];
        const double taken = total - high[k];
        low[k] += (high[k] - (total - taken)) + (sums[k] - taken);
        high[k] = total;
      }
      sums.fill(0);
      return *this;
    }
  };

  Buffer<Row> rows_;
  std::vector<Base> bases_;
  double initial_ = 0;
  double largest_ = 0;
};

}  // namespace dphmm::detail
