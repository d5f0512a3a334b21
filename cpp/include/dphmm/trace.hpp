#pragma once

#include "base/hide_macros.inc"

#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <vector>

#include "index.hpp"

namespace dphmm {

/// The draws of one chain. Partitions are kept as boundary lists, never as arrays of length n.
struct Trace {
  std::vector<Index> boundaries;         ///< Of all draws, one after another.
  std::vector<std::int64_t> offsets{0};  ///< Where each draw's begin, and where the last end.
  std::vector<double> alpha;
  std::vector<double> beta;
  std::vector<double> log_posterior;
  std::vector<double> hyperparameters;  ///< The model's, one draw after another.

  [[nodiscard]] std::size_t size() const { return offsets.size() - 1; }

  /// One draw's change-points.
  [[nodiscard]] std::span<const Index> partition(std::size_t draw) const {
    check(draw);
    return std::span(boundaries).subspan(offsets[draw], offsets[draw + 1] - offsets[draw]);
  }

  [[nodiscard]] std::span<const double> hyperparameters_of(std::size_t draw) const {
    check(draw);
    const std::size_t width = hyperparameters.size() / size();
    return std::span(hyperparameters).subspan(draw * width, width);
  }

 private:
  void check(std::size_t draw) const {
    if (draw >= size()) throw std::out_of_range("the chain has no such draw");
  }
};

}  // namespace dphmm

#include "base/restore_macros.inc"
