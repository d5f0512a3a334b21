// Robust scales of a column, from which default priors follow.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../base/require.hpp"
#include "../index.hpp"
#include "math.hpp"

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

/// The SD of noise that would give these differences, less those above `cut` times their median. It
/// is 0 if most of them are.
inline double trimmed_sd(std::vector<double> differences, double cut) {
  if (differences.size() < 3) return 0;
  for (double& difference : differences) difference = std::abs(difference);
  const double typical = median(differences);
  if (typical == 0) return 0;
  std::erase_if(differences, [&](double difference) { return difference > cut * typical; });
  for (double& difference : differences) difference = square(difference / typical);
  return typical * std::sqrt(sum(differences) / (2 * static_cast<double>(differences.size())));
}

/// The scale of the noise, from the steps between neighbours, which few changes disturb. Heavy
/// tails and drift count towards it: what is small beside an ordinary step is then no reason for a
/// change. A series that mostly stands still gets the size of all its steps; a constant one its
/// own, or 1.
template <class Column>
double noise_sd(Index n, const Column& value) {
  const double trimmed = trimmed_sd(sampled_differences(n, value, 2048), 30);
  if (trimmed > 0) return trimmed;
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
  return std::abs(previous) > 0 ? std::abs(previous) : 1;
}

/// The square of a scale that leaves room for sums and ratios of squares.
inline double usable_square(double scale) {
  require(scale > 1e-120 && scale < 1e120, "the noise is outside 1e-120..1e120: rescale the data");
  return scale * scale;
}

}  // namespace dphmm::detail
