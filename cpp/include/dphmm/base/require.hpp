#pragma once

#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <string>

#include "../index.hpp"

namespace dphmm::detail {

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

[[noreturn]] inline void reject_at(const char* problem, Index position) {
  throw std::invalid_argument(std::string(problem) + " at index " + std::to_string(position));
}

inline double require_positive(double value, const char* name) {
  if (!(value > 0) || !std::isfinite(value)) {
    throw std::invalid_argument(std::string(name) + " must be positive and finite");
  }
  return value;
}

inline Index checked_length(std::size_t size) {
  require(size > 0, "the series is empty");
  require(size <= max_series_length, "the series is longer than 1e9 points");
  return static_cast<Index>(size);
}

}  // namespace dphmm::detail
