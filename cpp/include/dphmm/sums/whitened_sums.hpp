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

/// X' C^-1 X and |C| of a regime, where C is the covariance of its noise. The columns of X are 1,
/// the time if `Width` is 3, and y.
template <std::size_t Width>
struct Whitened {
  double count;
  double log_determinant;  ///< But for `restart`, whose log a caller can take with another's.
  double restart;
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
  /// What the backward pass leaves at an edge.
  struct Ahead {
    Columns errors;    ///< b.
    double decays;     ///< The like sum of g^2.
    double log_decay;  ///< log g(0, t).
  };

  /// What is looked up at the two ends of a regime. The arithmetic on it can use vector
  /// instructions, so it is left to whitened().
  struct Ends {
    Sums sums;
    Ahead first;
    Ahead last;
    Columns state;
    double extra;  ///< The initial variance less P(start).
    double count;
  };

  /// The line `centre + slope * time` is taken from y, which keeps the sums small.
  WhitenedSums(std::span<const double> y, const Noise& noise, double centre, double slope)
      : rows_(make_buffer<Row>(y.size() + 1)) {
    Gains gains(noise, y.size());
    Row row{};
    Base base{};
    for (std::size_t first = 0; first <= y.size(); first += block) {
      bases_.push_back(base.absorb(row.sums));
      filter_block(y, first, {centre, slope}, gains, row);
    }
    largest_ += base.absorb(row.sums).high[triangle(Width) - 1];
    for (std::size_t end = y.size(); end > 0; end -= std::min(end, block)) {
      sum_backward(end - std::min(end, block), end);
    }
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
    ends.extra = first.extra;
    ends.first.decays = first.ahead.decays;
    ends.first.log_decay = first.ahead.log_decay;
    ends.last.decays = last.ahead.decays;
    ends.last.log_decay = last.ahead.log_decay;
    for (std::size_t i = 0; i < Width; ++i) {
      ends.state[i] = first.state[i];
      ends.first.errors[i] = first.ahead.errors[i];
      ends.last.errors[i] = last.ahead.errors[i];
    }
    for (std::size_t k = 0; k < ends.sums.size(); ++k) {
      ends.sums[k] = (high.high[k] - low.high[k]) +
                     ((high.low[k] - low.low[k]) + (last.sums[k] - first.sums[k]));
    }
    return ends;
  }

  [[nodiscard]] DPHMM_INLINE static Whitened<Width> whitened(const Ends& ends) {
    const double decay = fast_exp(ends.last.log_decay - ends.first.log_decay);
    const double decays = ends.first.decays - decay * decay * ends.last.decays;
    const double pivot = std::max(1 + ends.extra * decays, 1e-300);
    const double share = ends.extra / pivot;
    const double any = 1 - is_below(ends.count, 0.5);
    Whitened<Width> result{ends.count, any * ends.sums.back(), any * pivot + (1 - any), {}};
    Columns plain;
    Columns restarted;
    DPHMM_UNROLLED
    for (std::size_t i = 0; i < Width; ++i) {
      plain[i] = ends.first.errors[i] - decay * ends.last.errors[i];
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
  static constexpr std::size_t block = 256;

  struct Row {
    Sums sums;  ///< Since the start of its block.
    Ahead ahead;
    Columns state;
    double extra;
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

  struct Line {
    double centre;
    double slope;
  };

  /// Fills a block from row `first`. `next` is that row, and becomes the one after them.
  void filter_block(std::span<const double> y, std::size_t first, Line line, Gains& gains,
                    Row& next) {
    const std::size_t count = std::min(block, y.size() - first);
    std::array<double, 2 * block> factors;  // each point's variance and decay, and then their logs
    Row row = next;                         // a local one stays in registers
    double largest = largest_;
    for (std::size_t j = 0; j < count; ++j) {
      const auto t = static_cast<Index>(first + j);
      row.time = gains.time(t);
      Row& here = rows_[t] = row;
      const bool observed = !std::isnan(y[t]);
      const Gains::Point point = gains.pass(t, observed);
      row.extra = gains.initial() - gains.predicted();
      Columns errors{};
      if (observed) {
        errors.fill(row.time);
        errors.front() = 1;
        errors.back() = y[t] - line.centre - line.slope * row.time;
        largest = std::max(largest, square(errors.back()));
        for (std::size_t i = 0; i < Width; ++i) errors[i] -= row.state[i];
        row.count += 1;
      }
      for (std::size_t i = 0; i < Width; ++i) {
        const double weighted = here.ahead.errors[i] = errors[i] * point.precision;
        for (std::size_t k = 0; k <= i; ++k) row.sums[triangle(i) + k] += weighted * errors[k];
        row.state[i] = point.carry * (row.state[i] + point.gain * errors[i]);
      }
      here.ahead.decays = point.precision;
      factors[2 * j] = point.variance;
      factors[2 * j + 1] = std::max(point.carry * (1 - point.gain), 1e-17);
    }
    vectorized([logs = std::span(factors).first(2 * count)] {
      for (double& value : logs) value = fast_log(value);
    });
    for (std::size_t j = 0; j < count; ++j) {
      rows_[first + j].sums.back() = row.sums.back();
      rows_[first + j].ahead.log_decay = row.ahead.log_decay;
      row.sums.back() += factors[2 * j];
      row.ahead.log_decay += factors[2 * j + 1];
    }
    if (count < block) rows_[y.size()] = row;
    next = row;
    largest_ = largest;
  }

  /// Adds to each of at most a block of rows what lies ahead of it.
  void sum_backward(std::size_t first, std::size_t end) {
    std::array<double, block> decays;
    for (std::size_t t = first; t < end; ++t) {
      decays[t - first] = rows_[t + 1].ahead.log_decay - rows_[t].ahead.log_decay;
    }
    vectorized([logs = std::span(decays).first(end - first)] {
      for (double& value : logs) value = fast_exp(value);
    });
    for (std::size_t t = end; t-- > first;) {
      Ahead& here = rows_[t].ahead;
      const Ahead& next = rows_[t + 1].ahead;
      const double decay = decays[t - first];
      for (std::size_t i = 0; i < Width; ++i) here.errors[i] += decay * next.errors[i];
      here.decays += decay * decay * next.decays;
    }
  }

  Buffer<Row> rows_;
  std::vector<Base> bases_;
  double largest_ = 0;
};

}  // namespace dphmm::detail
