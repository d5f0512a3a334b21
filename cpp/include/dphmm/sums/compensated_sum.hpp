#pragma once

#include <algorithm>

#include "../base/vectorize.hpp"

namespace dphmm::detail {

/// A sum of non-negative numbers with its rounding error, so that a huge one does not erase the
/// rest.
struct CompensatedSum {
  double rounded;
  double error;

  void add(double value) {
    const double total = rounded + value;
    error += (std::max(rounded, value) - total) + std::min(rounded, value);
    rounded = total;
  }

  DPHMM_INLINE double operator-(const CompensatedSum& other) const {
    return std::max((rounded - other.rounded) + (error - other.error), 0.0);
  }
};

}  // namespace dphmm::detail
