#pragma once

#include "../base/hide_macros.inc"

#include <cstddef>
#include <span>
#include <vector>

namespace dphmm {

/// What a linear model regresses on, beside the intercept, in the order of its coefficients.
struct Columns {
  bool trend = false;                                 ///< The index t.
  std::size_t order = 0;                              ///< y[t - 1], ..., y[t - order].
  std::vector<std::span<const double>> covariates{};  ///< Each as long as y.

  [[nodiscard]] std::size_t count() const { return (trend ? 1 : 0) + order + covariates.size(); }
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
