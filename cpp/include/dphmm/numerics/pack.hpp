#pragma once

#include <array>
#include <cstddef>

#if !defined(__GNUC__)
#include <valarray>
#endif

#include "../base/vectorize.hpp"
#include "math.hpp"

namespace dphmm::detail {

/// Several numbers that go through the same arithmetic, so that a recursion which is written for
/// one serves them all in vector instructions.
class Pack {
 public:
  static constexpr std::size_t size = 4;

  Pack() = default;

  DPHMM_INLINE double operator[](std::size_t i) const { return lanes_[i]; }
  DPHMM_INLINE void set(std::size_t i, double value) { lanes_[i] = value; }

  DPHMM_INLINE friend Pack operator+(const Pack& a, const Pack& b) {
    return Pack(a.lanes_ + b.lanes_);
  }
  DPHMM_INLINE friend Pack operator*(const Pack& a, const Pack& b) {
    return Pack(a.lanes_ * b.lanes_);
  }
  DPHMM_INLINE friend Pack operator*(const Pack& a, double b) { return Pack(a.lanes_ * b); }
  DPHMM_INLINE friend Pack operator-(double a, const Pack& b) { return Pack(a - b.lanes_); }
  DPHMM_INLINE friend Pack operator/(double a, const Pack& b) { return Pack(a / b.lanes_); }
  DPHMM_INLINE void operator+=(const Pack& other) { lanes_ += other.lanes_; }
  DPHMM_INLINE void operator+=(double other) { lanes_ += other; }
  DPHMM_INLINE void operator-=(const Pack& other) { lanes_ -= other.lanes_; }

  DPHMM_INLINE friend Pack exp_of(const Pack& x) { return x.mapped<fast_exp>(); }
  /// NaN where a number is not positive.
  DPHMM_INLINE friend Pack log_of(const Pack& x) { return x.mapped<checked_log>(); }

 private:
#if defined(__GNUC__)
  // Aligned as a double is, so that code for every processor agrees on the layout.
  using Lanes [[gnu::vector_size(size * sizeof(double)), gnu::aligned(alignof(double))]] = double;
  Lanes lanes_{};
#else
  using Lanes = std::valarray<double>;
  Lanes lanes_ = Lanes(size);
#endif

  DPHMM_INLINE explicit Pack(const Lanes& lanes) : lanes_(lanes) {}

  DPHMM_INLINE static double checked_log(double x) { return x > 0 ? fast_log(x) : not_a_number; }

  template <double (*Function)(double)>
  [[nodiscard]] DPHMM_INLINE Pack mapped() const {
    std::array<double, size> values{};
    for (std::size_t i = 0; i < size; ++i) values[i] = lanes_[i];
    DPHMM_ROLLED
    for (double& value : values) value = Function(value);
    Pack result;
    for (std::size_t i = 0; i < size; ++i) result.lanes_[i] = values[i];
    return result;
  }
};

}  // namespace dphmm::detail
