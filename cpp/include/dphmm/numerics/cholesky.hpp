// Symmetric and lower triangular matrices, packed a row after another.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include "../base/require.hpp"
#include "../base/vectorize.hpp"

namespace dphmm::detail {

/// In four lanes, which a compiler may not do by itself.
DPHMM_INLINE double dot(const double* a, const double* b, std::size_t size) {
  std::array<double, 4> lanes{};
  std::size_t i = 0;
  for (; i + 4 <= size; i += 4) {
    for (std::size_t lane = 0; lane < 4; ++lane) lanes[lane] += a[i + lane] * b[i + lane];
  }
  for (; i < size; ++i) lanes[0] += a[i] * b[i];
  return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
}

/// The same in more lanes, so that long vectors do not wait for each addition.
DPHMM_INLINE double long_dot(const double* a, const double* b, std::size_t size) {
  std::array<double, 16> lanes{};
  std::size_t i = 0;
  for (; i + lanes.size() <= size; i += lanes.size()) {
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
      lanes[lane] += a[i + lane] * b[i + lane];
    }
  }
  return std::accumulate(lanes.begin(), lanes.end(), dot(a + i, b + i, size - i));
}

/// Replaces x by the solution of L x' = x.
DPHMM_INLINE void solve_lower(const double* lower, std::span<double> x) {
  for (std::size_t i = 0; i < x.size(); lower += ++i) {
    x[i] = (x[i] - dot(lower, x.data(), i)) / lower[i];
  }
}

/// Replaces x by the solution of transpose(L) x' = x.
inline void solve_upper(const double* lower, std::span<double> x) {
  for (std::size_t i = x.size(); i-- > 0;) {
    const double* row = lower + i * (i + 1) / 2;
    x[i] /= row[i];
    for (std::size_t j = 0; j < i; ++j) x[j] -= row[j] * x[i];
  }
}

/// Replaces a matrix by its Cholesky factor, and returns whether every pivot was above rounding.
/// One that was not is raised to that level.
DPHMM_INLINE bool factorize(double* matrix, std::size_t size) {
  constexpr double rounding = 1e-13;
  bool definite = true;
  double* row = matrix;
  for (std::size_t i = 0; i < size; row += ++i) {
    solve_lower(matrix, {row, i});
    const double pivot = row[i] - dot(row, row, i);
    const double least = std::max(rounding * row[i], 1e-300);
    definite &= pivot > least;
    row[i] = std::sqrt(std::max(pivot, least));
  }
  return definite;
}

/// A user's covariance matrix, given in full, as a packed one.
inline std::vector<double> packed_covariance(std::span<const double> full, std::size_t size) {
  require(full.size() == size * size, "covariance needs a row and a column for each column");
  std::vector<double> packed;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double entry = full[i * size + j];
      require(std::abs(entry - full[j * size + i]) <= 1e-9 * std::abs(entry),
              "covariance must be finite and symmetric");
      packed.push_back(entry);
    }
  }
  std::vector<double> factor = packed;
  require(factorize(factor.data(), size), "covariance must be positive definite");
  return packed;
}

}  // namespace dphmm::detail
