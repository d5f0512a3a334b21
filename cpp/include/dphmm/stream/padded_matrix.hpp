// The filter's numbers, laid out so that its loops vectorise.
#pragma once

#include <array>
#include <cstddef>
#include <new>
#include <vector>

#include "../base/vectorize.hpp"

namespace dphmm::detail {

/// Memory that begins a cache line, so that no vector straddles two.
template <class T>
struct Aligned {
  using value_type = T;
  static constexpr std::align_val_t line{64};

  static T* allocate(std::size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), line)); }
  static void deallocate(T* memory, std::size_t /*n*/) { ::operator delete(memory, line); }
  bool operator==(const Aligned&) const = default;
};

/// A column of numbers for each kept start, stored by rows so that loops over starts vectorise.
class PaddedMatrix {
 public:
  static constexpr std::size_t lanes = 8;

  PaddedMatrix(std::size_t rows, std::size_t capacity)
      : rows_(rows), stride_(padded(capacity)), cells_(rows * stride_) {}

  static constexpr std::size_t padded(std::size_t n) { return (n + lanes - 1) / lanes * lanes; }

  [[nodiscard]] std::size_t rows() const { return rows_; }
  double* operator[](std::size_t row) { return cells_.data() + row * stride_; }
  const double* operator[](std::size_t row) const { return cells_.data() + row * stride_; }

  /// In the rows from `first` up to `end`, moves a column this share of the way to the next.
  void interpolate(std::size_t first, std::size_t end, std::size_t column, double share) {
    for (std::size_t row = first; row < end; ++row) {
      double* cell = (*this)[row] + column;
      cell[0] = (1 - share) * cell[0] + share * cell[1];
    }
  }

 private:
  std::size_t rows_;
  std::size_t stride_;
  std::vector<double, Aligned<double>> cells_;
};

/// Calls `body` for each of `count` columns, and for the spare ones that fill the last vector. It
/// must touch only its own column.
template <class Body>
DPHMM_INLINE void for_columns(std::size_t count, const Body& body) {
  const std::size_t end = PaddedMatrix::padded(count);
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC ivdep
#endif
  for (std::size_t i = 0; i < end; ++i) body(i);
}

/// The sum of a row's first `count` numbers, a vector at a time.
DPHMM_INLINE double row_sum(const double* row, std::size_t count) {
  std::array<double, PaddedMatrix::lanes> totals{};
  const std::size_t whole = count - count % PaddedMatrix::lanes;
  for (std::size_t i = 0; i < whole; i += PaddedMatrix::lanes) {
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC unroll 1
#endif
    for (std::size_t lane = 0; lane < PaddedMatrix::lanes; ++lane) totals[lane] += row[i + lane];
  }
  double rest = 0;
  for (std::size_t i = whole; i < count; ++i) rest += row[i];
  return rest + ((totals[0] + totals[1]) + (totals[2] + totals[3])) +
         ((totals[4] + totals[5]) + (totals[6] + totals[7]));
}

}  // namespace dphmm::detail
