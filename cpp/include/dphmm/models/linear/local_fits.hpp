// What least squares on short blocks of rows says about the scales of a linear model.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "../../base/interruption.hpp"
#include "../../numerics/math.hpp"
#include "../../sums/moment_sums.hpp"

namespace dphmm::detail {

struct LocalFits {
  /// The lowest tenth of the residual variances, exact fits aside. Infinite if there are none.
  double quiet_variance = infinity;
  /// The median squared slope on the first column, less about what noise alone would give.
  double squared_slope = 0;
};

/// Roughly the operations that gathering and solving the normal equations take.
constexpr std::size_t factorization_cost(std::size_t columns) {
  return 256 + columns * columns * (2 + columns / 6);
}

/// Eliminates each column in turn, passing over those that the ones before explain.
template <std::size_t Width>
double least_squares_residual(const Moments<Width>& block) {
  auto a = block.scatter;
  const std::size_t last = block.mean.size() - 1;
  for (std::size_t j = 0; j < last; ++j) {
    const double pivot = a[triangle(j) + j];
    if (!(pivot > 1e-9 * block.scatter[triangle(j) + j])) continue;
    for (std::size_t i = j + 1; i <= last; ++i) {
      const double multiplier = a[triangle(i) + j] / pivot;
      for (std::size_t k = j + 1; k <= i; ++k) {
        a[triangle(i) + k] -= multiplier * a[triangle(k) + j];
      }
    }
  }
  return a.back();
}

/// A residual variance below `exact` counts as none.
template <std::size_t Width>
LocalFits local_fits(const MomentSums<Width>& sums, Index n, Index length, double exact) {
  std::vector<double> variances;
  std::vector<double> slopes;
  for (Index start = 0; start < n; start += std::max(length, n / 256)) {
    const Moments<Width> block = sums(start, std::min(start + length, n));
    const std::size_t last = block.mean.size() - 1;
    const double freedom = block.count - static_cast<double>(last + 1);
    Interruption::point(factorization_cost(last));
    if (freedom < 4) continue;
    const double variance = least_squares_residual(block) / freedom;
    if (variance > exact) variances.push_back(variance);
    if (last > 0 && block.scatter[0] > 0) {
      slopes.push_back(square(block.scatter[triangle(last)] / block.scatter[0]) -
                       variance / block.scatter[0]);
    }
  }
  LocalFits result;
  std::ranges::sort(variances);
  if (!variances.empty()) result.quiet_variance = variances[variances.size() / 10];
  if (!slopes.empty()) result.squared_slope = std::max(median(slopes), 0.0);
  return result;
}

}  // namespace dphmm::detail
