// The density of a point under many regimes with normal noise, and the chance of an outlier.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <numbers>

#include "../base/vectorize.hpp"
#include "../numerics/math.hpp"
#include "padded_matrix.hpp"

namespace dphmm::detail {

/// An outlier's scale is this times Student's, times sqrt(v / (v - 1/2)).
inline constexpr double outlier_scale = 2;

/// How far a variance may fall from the history's. A stream that stands still would take it to 0.
inline constexpr double least_variance = 1e-12;

/// Of an outlier whose square is `squared`, for a scale of 1.
DPHMM_INLINE double outlier_density(double squared) {
  return outlier_scale * std::numbers::inv_pi / (outlier_scale * outlier_scale + squared);
}

/// 1 / sqrt(x) for a positive normal x, by two steps of order 4 from a guess that halves the
/// exponent. It leaves the divider free, which the filter's loops would otherwise wait for.
DPHMM_INLINE double inverse_root(double x) {
  auto y = std::bit_cast<double>(0x5fe6eb50c7b537a9 - (std::bit_cast<std::uint64_t>(x) >> 1U));
  for (int step = 0; step < 2; ++step) {
    const double e = 1 - x * y * y;
    y += y * e * ((1.0 / 2 + e * (3.0 / 8)) + e * e * (5.0 / 16));
  }
  return y;
}

/// Gamma((v + 1) / 2) / (Gamma(v / 2) sqrt(m / 2)) for m = v - 1/2 and r = 1 / m, which scales
/// Student's density. It is a least-squares polynomial, good to 1e-10 from v = 2 up.
DPHMM_INLINE double gamma_ratio(double r) {
  constexpr std::array terms{-0.08390394686531,   0.3202300697821,    -0.4942440575264,
                             0.349753275553,      -0.02494493227523,  -0.1542675183594,
                             0.1119470590959,     -0.004470307767297, -0.03679152662652,
                             -1.076623010201e-05, 0.06250010827557};
  const double w = r * r;
  double even = terms[0];
  double odd = 0;
  for (std::size_t k = 1; k < terms.size(); k += 2) {
    odd = odd * w + terms[k];
    even = even * w + terms[k + 1];
  }
  return 1 + w * (even + r * odd);
}

/// What all regimes assume of their noise.
struct StudentPrior {
  double freedom;
  double typical;   ///< The variance.
  double outliers;  ///< Their share.
};

/// One number for each regime. Variances are in units of the regime's own.
struct StudentRows {
  const double* expected;
  double* spread;  ///< The point's variance. It becomes the factor on the gains, for the means.
  double* shrink;  ///< Gets the factor on their products, for the covariances.
  double* seen;    ///< The trusted points after the first.
  double* sum;     ///< Their squared errors, each over its variance.
  double* density;
  double* trust;
};

/// Writes the densities of `y`, a mixture of Student's and Cauchy's, and updates the noise. Where
/// its variance is `Known`, Student's is the normal.
template <bool Known>
void weigh(double y, const StudentPrior& noise, const StudentRows& rows, std::size_t count) {
  const double* expected = rows.expected;
  double* spread = rows.spread;
  double* shrink = rows.shrink;
  double* seen = rows.seen;
  double* sum = rows.sum;
  double* density = rows.density;
  double* trust = rows.trust;
  const double prior = noise.freedom;
  const double typical = noise.typical;
  const double tame = (1 - noise.outliers) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
  const double wild = noise.outliers * outlier_scale * std::numbers::inv_pi;
  const double doubting = noise.outliers > 0 ? 1 : 0;
  // Short loops, as the processor cannot overlap the turns of one long one.
  for_columns(count, [=](std::size_t i) {
    const double m = Known ? 1 : prior + seen[i] - 0.5;
    const double total = Known ? typical : prior * typical + sum[i];
    // Rounding can leave x'Px below 0 where a column is huge.
    const double scale = total * (spread[i] > 1e-9 ? spread[i] : 1e-9);
    const double root = inverse_root(scale * m);
    const double inverse = root * root;
    const double precision = inverse * m;
    trust[i] = square(y - expected[i]) * precision;
    shrink[i] = precision * total;
    spread[i] = root * m;
    density[i] = inverse * scale;
  });
  for_columns(count, [=](std::size_t i) {
    trust[i] = Known ? -trust[i] / 2 : -(prior + seen[i] + 1) / 2 * fast_log(1 + trust[i]);
  });
  for_columns(count, [=](std::size_t i) {
    density[i] = tame * (Known ? 1 : gamma_ratio(density[i])) * fast_exp(trust[i]);
  });
  for_columns(count, [=](std::size_t i) {
    const double error = y - expected[i];
    const double tail = outlier_scale * outlier_scale + square(error * spread[i]);
    const double ordinary = density[i] * tail;
    const double both = ordinary + wild + 1e-140;
    const double inverse = 1 / (both * tail);
    density[i] = both * (both * inverse) * spread[i];
    trust[i] = 1 - doubting * (1 - is_below(seen[i], 1)) * (1 - ordinary * tail * inverse);
    shrink[i] *= trust[i];
    spread[i] = shrink[i] * error;
    seen[i] += trust[i];
    sum[i] += spread[i] * error;
  });
}

}  // namespace dphmm::detail
