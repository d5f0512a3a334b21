#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "../base/vectorize.hpp"
#include "../numerics/math.hpp"
#include "partition.hpp"

namespace dphmm::detail {

/// R(x, b) = log Gamma(x + b) - log Gamma(x) for one b and many x. It is the sum of log(m + d) over
/// b offsets d centred on m = x + (b - 1) / 2, so one log and a series in 1 / m^2 give it.
class Rising {
 public:
  explicit Rising(double b)
      : b_(b),
        second_(b * (b * b - 1) * (1.0 / 24)),
        fourth_(second_ * (3 * b * b - 7) * (1.0 / 40)),
        sixth_(second_ * ((3 * b * b - 18) * b * b + 31) * (1.0 / 336)) {}

  /// From this x up, the series is off by less than 1e-12 b.
  [[nodiscard]] double series_from() const { return 10 * std::max(b_, 1.5); }

  [[nodiscard]] DPHMM_INLINE double series(double x) const {
    const double m = x + (b_ - 1) / 2;
    return b_ * fast_log(m) - correction(m);
  }

  /// `first` or `second`, in a way that vectorises.
  DPHMM_INLINE static Rising either(bool is_first, Rising first, const Rising& second) {
    first.b_ = is_first ? first.b_ : second.b_;
    first.second_ = is_first ? first.second_ : second.second_;
    first.fourth_ = is_first ? first.fourth_ : second.fourth_;
    first.sixth_ = is_first ? first.sixth_ : second.sixth_;
    return first;
  }

  double operator()(double x) const {
    const double m = x + (b_ - 1) / 2;
    return x >= series_from() ? b_ * std::log(m) - correction(m) : log_rising(x, b_);
  }

 private:
  [[nodiscard]] DPHMM_INLINE double correction(double m) const {
    const double w = 1 / (m * m);
    return w * (second_ + w * (fourth_ + w * sixth_));
  }

  double b_;
  double second_;
  double fourth_;
  double sixth_;
};

/// out[i] = R(x[i], b[i]).
DPHMM_INLINE void log_risings(const double* x, const double* b, std::span<double> out) {
  // Most blocks have no x that is too small for the series.
  constexpr std::size_t block = 32;
  for (std::size_t first = 0; first < out.size(); first += block) {
    const std::size_t last = std::min(first + block, out.size());
    std::size_t small = 0;
    for (std::size_t i = first; i < last; ++i) {
      const Rising rising(b[i]);
      small += x[i] < rising.series_from() ? 1 : 0;
      out[i] = rising.series(x[i]);
    }
    for (std::size_t i = first; small > 0 && i < last; ++i) {
      if (x[i] < Rising(b[i]).series_from()) out[i] = log_rising(x[i], b[i]);
    }
  }
}

/// The log probability of a regime's length L under the paper's transition rule.
class LengthPrior {
 public:
  LengthPrior(double alpha, double beta)
      : alpha_(alpha),
        beta_(beta),
        running_(beta),
        finished_(beta + 1),
        running_constant_(running_(alpha)),
        finished_constant_(running_constant_ + std::log(beta)) {}

  [[nodiscard]] double alpha() const { return alpha_; }
  [[nodiscard]] double beta() const { return beta_; }

  /// B(alpha + L - 1, beta + 1) / B(alpha, beta).
  [[nodiscard]] double finished(Index length) const {
    return finished_constant_ - finished_(alpha_ + (length - 1));
  }

  /// B(alpha + L - 1, beta) / B(alpha, beta): the last regime has not ended yet.
  [[nodiscard]] double running(Index length) const {
    return running_constant_ - running_(alpha_ + (length - 1));
  }

  /// finished() or running() without a branch, for lengths from series_from() up.
  [[nodiscard]] DPHMM_INLINE double by_series(Index length, bool has_finished) const {
    return (has_finished ? finished_constant_ : running_constant_) -
           Rising::either(has_finished, finished_, running_).series(alpha_ + (length - 1));
  }
  [[nodiscard]] double series_from() const { return finished_.series_from() - alpha_ + 1; }

  /// running() and finished() of the length length_at(i), at place(i), for each i from 1 to `last`.
  /// The lengths must not fall.
  template <class LengthAt = std::identity>
  [[nodiscard]] std::vector<double> table(Index last, const LengthAt& length_at = {}) const {
    std::vector<double> values(2 * (static_cast<std::size_t>(last) + 1));
    vectorized([prior = *this, out = values.data(), size = 2 * (last + 1), length_at] {
      for (Index i = 2; i < size; ++i) out[i] = prior.by_series(length_at(i / 2), i % 2 == 1);
    });
    for (Index i = 1; i <= last && length_at(i) < series_from(); ++i) {
      values[place(i, false)] = running(length_at(i));
      values[place(i, true)] = finished(length_at(i));
    }
    return values;
  }
  DPHMM_INLINE static Index place(Index length, bool has_finished) {
    return 2 * length + (has_finished ? 1 : 0);
  }

  /// The paper treats the last regime as finished; the posterior of a partition does not.
  [[nodiscard]] double total(const Partition& partition, bool last_finished = false) const {
    const std::size_t count = partition.changes();
    const Index last = partition.length(count);
    double total = last_finished ? finished(last) : running(last);
    if (count < 4 || series_from() > 1) {
      for (std::size_t i = 0; i < count; ++i) total += finished(partition.length(i));
      return total;
    }
    vectorized([&] {
      const LengthPrior prior = *this;
      std::array<double, 128> terms;
      for (std::size_t first = 0; first < count; first += terms.size()) {
        const std::size_t size = std::min(terms.size(), count - first);
        for (std::size_t i = 0; i < size; ++i) {
          terms[i] = prior.by_series(partition.length(first + i), true);
        }
        total += sum({terms.data(), size});
      }
    });
    return total;
  }

 private:
  double alpha_;
  double beta_;
  Rising running_;
  Rising finished_;
  double running_constant_;
  double finished_constant_;
};

}  // namespace dphmm::detail
