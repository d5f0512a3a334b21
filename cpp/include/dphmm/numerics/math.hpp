// Special functions. The C library's log and exp are faster one at a time but do not vectorise, and
// its lgamma writes a global.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <limits>
#include <numbers>
#include <span>

#include "../base/vectorize.hpp"

namespace dphmm::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr double log_two_pi = 1.8378770664093454836;

constexpr double square(double x) { return x * x; }

/// 1 if x < bound, else 0. From a comparison, GCC may make branches and not vectorise.
DPHMM_INLINE double is_below(double x, double bound) { return 0.5 - std::copysign(0.5, x - bound); }

/// log(x) for a positive normal x, without a branch. With x = 2^k m and m within sqrt(2) of 1,
/// log m = 2 atanh(s) for s = (m - 1) / (m + 1).
DPHMM_INLINE double fast_log(double x) {
  constexpr std::uint64_t root_half = 0x3fe6a09e667f3bcd;
  const std::uint64_t bits = std::bit_cast<std::uint64_t>(x) + (0x3ff0000000000000 - root_half);
  const double k = std::bit_cast<double>((bits >> 52U) | 0x4330000000000000U) - (0x1p52 + 1023);
  const auto m = std::bit_cast<double>((bits & 0x000fffffffffffffU) + root_half);
  const double s = (m - 1) / (m + 1);
  const double z = s * s;
  const double z2 = z * z;
  const double z4 = z2 * z2;
  const double low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
  const double high = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 16.6));
  return (k * std::numbers::ln2 + 2 * s) + s * z * (low + z4 * high);
}

/// exp(x) for x up to 700, without a branch; exactly 0 below -600, so that no product is subnormal.
DPHMM_INLINE double fast_exp(double x) {
  constexpr double rounder = 0x1.8p52;
  const double bounded = x > -600 ? x : -600;
  const double shifted = bounded * std::numbers::log2e + rounder;
  const double k = shifted - rounder;
  const double r = (bounded - k * 0x1.62e42fee00000p-1) - k * 0x1.a39ef35793c76p-33;
  const double r2 = r * r;
  const double r4 = r2 * r2;
  const double low = (1 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
  const double middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
  const double high = (1.0 / 40320 + r * (1.0 / 362880)) +
                      r2 * (1.0 / 3628800 + r * (1.0 / 39916800)) + r4 * (1.0 / 479001600);
  const auto power = std::bit_cast<double>((std::bit_cast<std::uint64_t>(shifted) + 1023) << 52U);
  const double value = power * (low + r4 * (middle + r4 * high));
  return x > -600 ? value : 0;
}

/// Arguments from here up are large enough for the asymptotic series below.
inline constexpr double asymptotic_from = 8;

/// log Gamma(z) - ((z - 1/2) log z - z + log(2 pi) / 2).
DPHMM_INLINE double stirling_remainder(double z) {
  const double r = 1 / z;
  const double w = r * r;
  const double tail = 1.0 / 1188 + w * (-691.0 / 360360 + w * (1.0 / 156));
  return r * (1.0 / 12 + w * (-1.0 / 360 + w * (1.0 / 1260 + w * (-1.0 / 1680 + w * tail))));
}

/// log Gamma(x) for x > 0, without a branch.
DPHMM_INLINE double log_gamma(double x) {
  const double small = is_below(x, asymptotic_from);
  const double y = small * x;
  const double p = y * (y + 7);  // pairs the factors of y (y + 1) ... (y + 7)
  const double product = (p * (p + 6)) * ((p + 10) * (p + 12)) + (1 - small);
  const double z = x + 8 * small;
  return (z - 0.5) * fast_log(z) - z + log_two_pi / 2 + stirling_remainder(z) - fast_log(product);
}

DPHMM_INLINE double log_beta(double a, double b) {
  return log_gamma(a) + log_gamma(b) - log_gamma(a + b);
}

/// log Gamma(x + b) - log Gamma(x), without the cancellation of subtracting the two.
inline double log_rising(double x, double b) {
  double ratio = 1;
  double shift = 0;
  while (x < asymptotic_from) {
    ratio *= x / (x + b);
    if (ratio < 1e-100) {
      shift += std::log(ratio);
      ratio = 1;
    }
    x += 1;
  }
  if (ratio != 1) shift += std::log(ratio);
  return shift + (x - 0.5) * std::log1p(b / x) + b * (std::log(x + b) - 1) +
         stirling_remainder(x + b) - stirling_remainder(x);
}

/// digamma(x + b) - digamma(x).
inline double digamma_difference(double x, double b) {
  const auto remainder = [](double z) {
    const double w = 1 / (z * z);
    const double tail = 1.0 / 240 + w * (-1.0 / 132 + w * (691.0 / 32760));
    return -0.5 / z + w * (-1.0 / 12 + w * (1.0 / 120 + w * (-1.0 / 252 + w * tail)));
  };
  double sum = 0;
  while (x < asymptotic_from) {
    sum += b / (x * (x + b));
    x += 1;
  }
  return sum + std::log1p(b / x) + (remainder(x + b) - remainder(x));
}

inline double trigamma(double x) {
  double sum = 0;
  while (x < asymptotic_from) {
    sum += 1 / (x * x);
    x += 1;
  }
  const double w = 1 / (x * x);
  const double tail = 1.0 / 42 + w * (-1.0 / 30 + w * (5.0 / 66));
  return sum + w / 2 + (1 + w * (1.0 / 6 + w * (-1.0 / 30 + w * tail))) / x;
}

inline double log_add(double a, double b) {
  const double top = std::max(a, b);
  return top == -infinity ? top : top + fast_log(1 + fast_exp(std::min(a, b) - top));
}

/// Sums in four lanes, which a compiler may not do by itself.
DPHMM_INLINE double sum(std::span<const double> values) {
  double a = 0;
  double b = 0;
  double c = 0;
  double d = 0;
  std::size_t i = 0;
  for (; i + 4 <= values.size(); i += 4) {
    a += values[i];
    b += values[i + 1];
    c += values[i + 2];
    d += values[i + 3];
  }
  for (const double value : values.subspan(i)) a += value;
  return (a + b) + (c + d);
}

/// The greatest of `values`, in four lanes likewise. NaN is passed over.
DPHMM_INLINE double greatest(std::span<const double> values) {
  std::array<double, 4> tops{-infinity, -infinity, -infinity, -infinity};
  std::size_t i = 0;
  for (; i + 4 <= values.size(); i += 4) {
    for (std::size_t lane = 0; lane < 4; ++lane) {
      tops[lane] = std::max(tops[lane], values[i + lane]);
    }
  }
  for (const double value : values.subspan(i)) tops[0] = std::max(tops[0], value);
  return std::ranges::max(tops);
}

/// The index that a uniform number picks, by inversion. The last takes what rounding leaves.
inline std::size_t pick(std::span<const double> probabilities, double uniform) {
  std::size_t i = 0;
  while (i + 1 < probabilities.size() && uniform >= probabilities[i]) uniform -= probabilities[i++];
  return i;
}

/// Turns log weights into probabilities, and returns the log of their sum.
inline double normalize(std::span<double> weights) {
  const double top = greatest(weights);
  if (top == -infinity) {
    std::ranges::fill(weights, 0.0);
    return top;
  }
  double total = 0;
  vectorized([weights, top, &total] {
    const double shift = top;
    for (double& weight : weights) weight = fast_exp(weight - shift);
    total = sum(weights);
    const double factor = 1 / total;
    for (double& weight : weights) weight *= factor;
  });
  return top + fast_log(total);
}

/// Moves the values that `belong` to the front, with no branch on them. Returns their number.
template <class Belong>
std::size_t move_to_front(std::span<double> values, const Belong& belong) {
  std::size_t count = 0;
  for (double& value : values) {
    const double moved = value;
    value = values[count];
    values[count] = moved;
    count += belong(moved) ? 1 : 0;
  }
  return count;
}

/// The lower median; reorders `values`, which is not empty.
inline double median(std::span<double> values) {
  // The library's selection takes over where few are left, or the pivots are unlucky. On many it
  // loses most of its time to comparisons that cannot be predicted.
  constexpr std::size_t few = 8;
  constexpr int most_rounds = 24;
  std::size_t rank = (values.size() - 1) / 2;
  for (int round = 0; round < most_rounds && values.size() > few; ++round) {
    const double first = values[values.size() / 4];
    const double second = values[values.size() / 2];
    const double pivot = std::max(std::min(first, second),
                                  std::min(std::max(first, second), values[values.size() / 4 * 3]));
    std::size_t lower = move_to_front(values, [pivot](double x) { return x < pivot; });
    if (lower == 0) {
      lower = move_to_front(values, [pivot](double x) { return x == pivot; });
      if (rank < lower) return pivot;
    }
    values = rank < lower ? values.first(lower) : values.subspan(lower);
    rank -= rank < lower ? 0 : lower;
  }
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(rank);
  std::ranges::nth_element(values, middle);
  return *middle;
}

}  // namespace dphmm::detail
