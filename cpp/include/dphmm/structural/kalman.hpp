// The Kalman filter and smoother of the structural model (Durbin and Koopman 2012, chapter 4).
//
// The state is the level, the slope, the memory, and then a coefficient for each regressor. An
// observation is the level plus the memory, plus the regressors times their coefficients.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "../base/vectorize.hpp"
#include "../numerics/math.hpp"

namespace dphmm::detail::structural {

inline constexpr std::size_t level = 0;
inline constexpr std::size_t slope = 1;
inline constexpr std::size_t memory = 2;
inline constexpr std::size_t first_coefficient = 3;

template <std::size_t Size, class Number = double>
class Symmetric {
 public:
  DPHMM_INLINE Number& operator()(std::size_t i, std::size_t j) { return values_[place(i, j)]; }
  DPHMM_INLINE const Number& operator()(std::size_t i, std::size_t j) const {
    return values_[place(i, j)];
  }

  [[nodiscard]] DPHMM_INLINE std::array<Number, Size> row(std::size_t i) const {
    std::array<Number, Size> result;
    DPHMM_ALL_UNROLLED
    for (std::size_t j = 0; j < Size; ++j) result[j] = (*this)(i, j);
    return result;
  }

  /// Takes away the product of `left` and `right`, which must be symmetric.
  DPHMM_INLINE void subtract(const std::array<Number, Size>& left,
                             const std::array<Number, Size>& right) {
    DPHMM_ALL_UNROLLED
    for (std::size_t i = 0; i < Size; ++i) {
      DPHMM_ALL_UNROLLED
      for (std::size_t j = 0; j <= i; ++j) (*this)(i, j) -= left[i] * right[j];
    }
  }

  [[nodiscard]] DPHMM_INLINE std::array<Number, Size> times(
      const std::array<Number, Size>& vector) const {
    std::array<Number, Size> result;
    DPHMM_ALL_UNROLLED
    for (std::size_t i = 0; i < Size; ++i) {
      result[i] = (*this)(i, 0) * vector[0];
      DPHMM_ALL_UNROLLED
      for (std::size_t j = 1; j < Size; ++j) result[i] += (*this)(i, j) * vector[j];
    }
    return result;
  }

 private:
  static constexpr std::size_t place(std::size_t i, std::size_t j) {
    return i >= j ? (i * (i + 1) / 2) + j : (j * (j + 1) / 2) + i;
  }

  std::array<Number, Size*(Size + 1) / 2> values_{};
};

template <std::size_t Size>
DPHMM_INLINE double dot(const std::array<double, Size>& a, const std::array<double, Size>& b) {
  double total = a[0] * b[0];
  DPHMM_ALL_UNROLLED
  for (std::size_t i = 1; i < Size; ++i) total += a[i] * b[i];
  return total;
}

/// What a state adds to an observation.
template <std::size_t Size, class Number>
DPHMM_INLINE Number signal(const std::array<Number, Size>& state, const double* regressors) {
  Number total = state[level] + state[memory];
  DPHMM_ALL_UNROLLED
  for (std::size_t j = first_coefficient; j < Size; ++j) {
    total += state[j] * regressors[j - first_coefficient];
  }
  return total;
}

/// The weight of each part of the state in an observation.
template <std::size_t Size>
DPHMM_INLINE std::array<double, Size> loadings(const double* regressors) {
  std::array<double, Size> result{1, 0, 1};
  DPHMM_ALL_UNROLLED
  for (std::size_t j = first_coefficient; j < Size; ++j) {
    result[j] = regressors[j - first_coefficient];
  }
  return result;
}

/// What the filter made of one point. A missing one has no precision and no gain.
template <std::size_t Size, class Number = double>
struct Innovation {
  Number error{};
  Number precision{};
  std::array<Number, Size> gain{};
};

/// The distribution of the state, given the points so far.
template <std::size_t Size, class Number = double>
struct Filter {
  std::array<Number, Size> mean{};
  Symmetric<Size, Number> covariance;

  /// Moves on by a `step` of time, over which the memory keeps the share `carry`.
  DPHMM_INLINE void advance(double step, const Number& carry) {
    auto& p = covariance;
    mean[level] += mean[slope] * step;
    mean[memory] = mean[memory] * carry;
    p(level, level) += p(level, slope) * step;
    DPHMM_ALL_UNROLLED
    for (std::size_t j = slope; j < Size; ++j) p(level, j) += p(slope, j) * step;
    p(level, level) += p(level, slope) * step;
    DPHMM_ALL_UNROLLED
    for (std::size_t j = 0; j < Size; ++j) {
      p(memory, j) = p(memory, j) * (j == memory ? carry * carry : carry);
    }
  }

  /// Takes in a value whose white noise has that variance.
  DPHMM_INLINE Innovation<Size, Number> observe(double y, const double* regressors,
                                                const Number& white) {
    std::array<Number, Size> with_signal;
    DPHMM_ALL_UNROLLED
    for (std::size_t i = 0; i < Size; ++i) with_signal[i] = signal(covariance.row(i), regressors);
    Innovation<Size, Number> seen;
    seen.error = y - signal(mean, regressors);
    seen.precision = 1.0 / (signal(with_signal, regressors) + white);
    DPHMM_ALL_UNROLLED
    for (std::size_t i = 0; i < Size; ++i) {
      seen.gain[i] = with_signal[i] * seen.precision;
      mean[i] += seen.gain[i] * seen.error;
    }
    covariance.subtract(seen.gain, with_signal);
    return seen;
  }
};

/// The slope and the curvature of the log likelihood along one direction.
struct Evidence {
  double score = 0;
  double information = 0;

  /// Had the variance along it been greater by `added`, the determinant would be greater by this
  /// factor...
  [[nodiscard]] DPHMM_INLINE double pivot(double added) const { return 1 + (added * information); }
  /// ... and the sum of squares less by this.
  [[nodiscard]] DPHMM_INLINE double explained(double added) const {
    return added * score * score / pivot(added);
  }
  [[nodiscard]] DPHMM_INLINE Evidence with(double added) const {
    const double factor = 1 / pivot(added);
    return {score * factor, information * factor};
  }
};

/// The same for a shift of the whole state at one point: the smoother's r and N. Run from the end
/// with observe(), and with no filter before it, it is the backward information filter.
template <std::size_t Size>
struct Smoother {
  std::array<double, Size> score{};
  Symmetric<Size> information;

  [[nodiscard]] DPHMM_INLINE Evidence of(std::size_t part) const {
    return {score[part], information(part, part)};
  }

  /// As if the variance were greater by `added` along a direction with this evidence, and this
  /// covariance with the score.
  DPHMM_INLINE void add_variance(const Evidence& along, const std::array<double, Size>& covariance,
                                 double added) {
    const double share = added / along.pivot(added);
    std::array<double, Size> scaled;
    DPHMM_ALL_UNROLLED
    for (std::size_t i = 0; i < Size; ++i) {
      scaled[i] = covariance[i] * share;
      score[i] -= scaled[i] * along.score;
    }
    information.subtract(scaled, covariance);
  }

  /// Along one part of the state. Its own row is divided, as a difference would cancel.
  DPHMM_INLINE void add_variance(std::size_t part, double added) {
    const Evidence along = of(part);
    const auto row = information.row(part);
    add_variance(along, row, added);
    const double factor = 1 / along.pivot(added);
    score[part] = along.score * factor;
    DPHMM_ALL_UNROLLED
    for (std::size_t j = 0; j < Size; ++j) information(part, j) = row[j] * factor;
  }

  /// Goes back over Filter::advance().
  DPHMM_INLINE void retreat(double step, double carry) {
    auto& n = information;
    score[slope] += score[level] * step;
    score[memory] *= carry;
    n(slope, slope) += n(level, slope) * step;
    DPHMM_ALL_UNROLLED
    for (std::size_t j = 0; j < Size; ++j) {
      if (j != slope) n(slope, j) += n(level, j) * step;
    }
    n(slope, slope) += n(level, slope) * step;
    DPHMM_ALL_UNROLLED
    for (std::size_t j = 0; j < Size; ++j) n(memory, j) *= j == memory ? carry * carry : carry;
  }

  /// The evidence about a point's white noise, and its covariance with the score.
  struct White {
    Evidence evidence;
    std::array<double, Size> covariance;
  };

  /// Goes back over Filter::observe() (de Jong and Penzer 1998).
  DPHMM_INLINE White absorb(const Innovation<Size>& seen, const double* regressors) {
    const auto z = loadings<Size>(regressors);
    const auto carried = information.times(seen.gain);
    White white{{(seen.error * seen.precision) - dot(seen.gain, score),
                 seen.precision + dot(seen.gain, carried)},
                {}};
    DPHMM_ALL_UNROLLED
    for (std::size_t i = 0; i < Size; ++i) {
      white.covariance[i] =
          i == slope ? -carried[i] : (z[i] * white.evidence.information) - carried[i];
      if (i != slope) score[i] += z[i] * white.evidence.score;
    }
    DPHMM_ALL_UNROLLED
    for (std::size_t i = 0; i < Size; ++i) {
      DPHMM_ALL_UNROLLED
      for (std::size_t j = 0; j <= i; ++j) {
        if (i != slope) information(i, j) += z[i] * white.covariance[j];
        if (j != slope) information(i, j) -= carried[i] * z[j];
      }
    }
    return white;
  }

  /// The information filter's step for a value whose white noise has that variance.
  DPHMM_INLINE void observe(double y, const double* regressors, double white) {
    const auto z = loadings<Size>(regressors);
    const double precision = 1 / white;
    DPHMM_ALL_UNROLLED
    for (std::size_t i = 0; i < Size; ++i) {
      if (i == slope) continue;
      score[i] += z[i] * precision * y;
      DPHMM_ALL_UNROLLED
      for (std::size_t j = 0; j <= i; ++j) {
        if (j != slope) information(i, j) += z[i] * z[j] * precision;
      }
    }
  }

  /// Turns the information about a state into the smoother's terms for the filter that has reached
  /// it. The filter's covariance is added one column of its factor at a time.
  [[nodiscard]] Smoother meeting(const Filter<Size>& filter) const {
    Smoother result = *this;
    const auto expected = information.times(filter.mean);
    for (std::size_t i = 0; i < Size; ++i) result.score[i] -= expected[i];
    Symmetric<Size> left = filter.covariance;
    DPHMM_ALL_UNROLLED
    for (std::size_t j = 0; j < Size; ++j) {
      const double variance = left(j, j);
      if (!(variance > 1e-12 * filter.covariance(j, j))) continue;
      const auto column = left.row(j);
      std::array<double, Size> direction;
      for (std::size_t i = 0; i < Size; ++i) direction[i] = column[i] / variance;
      left.subtract(direction, column);
      const auto covariance = result.information.times(direction);
      result.add_variance({dot(direction, result.score), dot(direction, covariance)}, covariance,
                          variance);
    }
    return result;
  }
};

}  // namespace dphmm::detail::structural
