#pragma once

#include <cstdint>

namespace dphmm {

/// A position in a series. A change-point is the 0-based index of a new regime's first point.
using Index = std::int32_t;

/// The longest series: the sum of two positions still fits in an Index.
inline constexpr Index max_series_length = 1'000'000'000;

}  // namespace dphmm
