#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <type_traits>
#include <vector>

#include "../base/vectorize.hpp"

namespace dphmm::detail {

inline constexpr std::size_t dynamic = std::dynamic_extent;

/// An array whose size is known when compiling, or only when running.
template <std::size_t Size>
using Numbers = std::conditional_t<Size == dynamic, std::vector<double>, std::array<double, Size>>;

template <std::size_t Size>
DPHMM_INLINE Numbers<Size> zeros([[maybe_unused]] std::size_t size) {
  if constexpr (Size == dynamic) {
    return Numbers<Size>(size);
  } else {
    return {};
  }
}

/// Entry (i, j), j <= i, of a packed symmetric matrix is at triangle(i) + j.
constexpr std::size_t triangle(std::size_t rows) {
  return rows == dynamic ? dynamic : rows * (rows + 1) / 2;
}

/// The count, means and centred sums of products of some rows of `Width` columns.
template <std::size_t Width>
struct Moments {
  double count;
  Numbers<Width> mean;
  Numbers<triangle(Width)> scatter;

  static Moments empty(std::size_t width) {
    return {0, zeros<Width>(width), zeros<triangle(Width)>(triangle(width))};
  }

  /// Chan, Golub and LeVeque (1979): no large sums are subtracted.
  void merge(const Moments& other) {
    if (other.count == 0) return;
    if (count == 0) {
      *this = other;
      return;
    }
    const double share = other.count / (count + other.count);
    for (std::size_t i = 0; i < mean.size(); ++i) {
      const double lever = count * share * (other.mean[i] - mean[i]);
      for (std::size_t j = 0; j <= i; ++j) {
        scatter[triangle(i) + j] +=
            other.scatter[triangle(i) + j] + lever * (other.mean[j] - mean[j]);
      }
    }
    for (std::size_t i = 0; i < mean.size(); ++i) mean[i] += share * (other.mean[i] - mean[i]);
    count += other.count;
  }
};

}  // namespace dphmm::detail
