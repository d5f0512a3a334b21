#pragma once

#include "base/hide_macros.inc"

#include <cstddef>
#include <span>

#include "base/require.hpp"
#include "index.hpp"

namespace dphmm {

/// Several columns with a row for each time, stored one row after another. NaN is missing.
struct Table {
  std::span<const double> values;
  std::size_t columns = 1;

  [[nodiscard]] Index rows() const {
    detail::require(columns > 0 && values.size() % columns == 0,
                    "the values of a table must fill whole rows");
    return detail::checked_length(values.size() / columns);
  }

  [[nodiscard]] double at(Index row, std::size_t column) const {
    return values[static_cast<std::size_t>(row) * columns + column];
  }
};

}  // namespace dphmm

#include "base/restore_macros.inc"
