// Robust scales of a column, from which default priors follow.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../index.hpp"
#include "math.hpp"
#include "require.hpp"

namespace dphmm::detail {

/// Differences between successive observed values, at about `wanted` evenly spread places.
template <class Column>
std::vector<double> sampled_differences(Index n, const Column& value, Index wanted) {
  std::vector<double> differences;
  const Index runs = 16;
  const Index stride = std::max<Index>(runs, n / std::max<Index>(1, wanted / runs));
  double previous = not_a_number;
  for (Index first = 0; first < n; first += stride) {
    if (stride > runs) previous = not_a_number;
    Index taken = 0;
    for (Index t = first; t < std::min(n, first + stride) && taken < runs; ++t) {
      const double current = value(t);
      if (!std::isfinite(current)) continue;
      if (!std::isnan(previous)) differences.push_back(current - previous);
      previous = current;
      ++taken;
    }
  }
  return differences;
}

/// The noise's SD, from first differences, which few changes disturb. Wild differences are left
/// out. A series with no noise gets the size of its steps, and a constant one its own size, or 1.
template <class Column>
double noise_sd(Index n, const Column& value) {
  std::vector<double> differences = sampled_differences(n, value, 4096);
  double size = 0;
  for (Index t = 0; t < n && size == 0; ++t) {
    if (std::isfinite(value(t))) size = std::abs(value(t));
  }
  if (differences.size() > 2) {
    const double drift = median(differences);
    for (double& difference : differences) difference = std::abs(difference - drift);
    const double typical = median(differences);
    // Less than this is the rounding of a noiseless line.
    if (typical > 1e-9 * std::abs(drift) && typical > 0x1p-50 * size) {
      std::erase_if(differences, [&](double difference) { return difference > 6 * typical; });
      for (double& difference : differences) difference = square(difference / typical);
      return typical * std::sqrt(sum(differences) / (2 * static_cast<double>(differences.size())));
    }
  }
  double total = 0;
  double count = 0;
  double previous = not_a_number;
  for (Index t = 0; t < n; ++t) {
    const double current = value(t);
    if (!std::isfinite(current)) continue;
    if (!std::isnan(previous)) total += square(current - previous);
    previous = current;
    count += 1;
  }
  if (total > 0) return std::sqrt(total / (2 * (count - 1)));
  return size > 0 ? size : 1;
}

/// The square of a scale that leaves room for sums and ratios of squares.
inline double usable_square(double scale) {
  require(scale > 1e-120 && scale < 1e120, "the noise is outside 1e-120..1e120: rescale the data");
  return scale * scale;
}

}  // namespace dphmm::detail
