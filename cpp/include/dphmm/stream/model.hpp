// What a filter may ask of a model. It is `Model` turned around: one point for many regimes.
#pragma once

#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <vector>

#include "../base/vectorize.hpp"

namespace dphmm {

/// One point of a stream. A NaN in `value`, `size` or `covariates` makes it missing.
struct Observation {
  double value = 0;
  double size = 1;  ///< The exposure or the trials. For a level, a factor on the noise's variance.
  double gap = 1;   ///< The steps since the point before.
  std::span<const double> covariates{};
};

enum class Aspect : std::uint8_t { level, spread, slope, dynamics, coefficient };

/// One aspect of a regime, with its standard error.
struct Estimate {
  Aspect aspect;
  double value;
  double error;
};

namespace detail {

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
class Sheet {
 public:
  static constexpr std::size_t lanes = 8;

  Sheet(std::size_t rows, std::size_t capacity)
      : rows_(rows), stride_(padded(capacity)), cells_(rows * stride_) {}

  static constexpr std::size_t padded(std::size_t n) { return (n + lanes - 1) / lanes * lanes; }

  [[nodiscard]] std::size_t rows() const { return rows_; }
  double* operator[](std::size_t row) { return cells_.data() + row * stride_; }
  const double* operator[](std::size_t row) const { return cells_.data() + row * stride_; }

 private:
  std::size_t rows_;
  std::size_t stride_;
  std::vector<double, Aligned<double>> cells_;
};

/// Calls `body` for each of `count` columns, and for the spare ones that fill the last vector. It
/// must touch only its own column.
template <class Body>
DPHMM_INLINE void for_columns(std::size_t count, const Body& body) {
  const std::size_t end = Sheet::padded(count);
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC ivdep
#endif
  for (std::size_t i = 0; i < end; ++i) body(i);
}

/// The sum of a row's first `count` numbers, a vector at a time.
DPHMM_INLINE double row_sum(const double* row, std::size_t count) {
  std::array<double, Sheet::lanes> totals{};
  std::size_t i = 0;
  for (; i + Sheet::lanes <= count; i += Sheet::lanes) {
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC unroll 1
#endif
    for (std::size_t lane = 0; lane < Sheet::lanes; ++lane) totals[lane] += row[i + lane];
  }
  double rest = 0;
  for (; i < count; ++i) rest += row[i];
  return rest + ((totals[0] + totals[1]) + (totals[2] + totals[3])) +
         ((totals[4] + totals[5]) + (totals[6] + totals[7]));
}

/// 1 / sqrt(x) for a positive normal x, by two steps of order 4 from a guess that halves the
/// exponent. It leaves the divider free, which the filter's loops would otherwise wait for.
DPHMM_INLINE double inverse_root(double x) {
  auto y = std::bit_cast<double>(0x5fe6eb50c7b537a9 - (std::bit_cast<std::uint64_t>(x) >> 1U));
  for (int step = 0; step < 2; ++step) {
    const double e = 1 - x * y * y;
    y += y * e * ((1.0 / 2 + e * (3.0 / 8)) + e * e * (5.0 / 16));
  }
  return y;
}

#if defined(__GNUC__) && !defined(__clang__) && defined(__x86_64__) && !defined(_WIN32)

template <class Loop>
[[gnu::target("avx512f,avx512dq,avx512vl,fma,prefer-vector-width=512"),
  gnu::flatten]] void run_avx512(const Loop& loop) {
  loop();
}

/// The filter's loops are all arithmetic, so unlike the sampler's they gain from AVX-512.
template <class Loop>
void widely_vectorized(const Loop& loop) {
  if (uses_avx2() && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
    run_avx512(loop);
  } else {
    vectorized(loop);
  }
}

#else

template <class Loop>
void widely_vectorized(const Loop& loop) {
  vectorized(loop);
}

#endif

/// The regimes that may be the current one, oldest first.
struct Regimes {
  Sheet states;
  std::size_t count = 0;
  std::size_t leader = 0;  ///< That of the median start.
  double wild = 0;         ///< The chance that a point is an outlier.
};

/// A regime is defined by the density that it gives the next point, and by how that point moves its
/// state: the first `kept_rows()` of `rows()`. A weighted mean of two states must be a state.
///
/// - `check(point)`: throws if it is unusable, and otherwise says whether it is observed.
/// - `advance(regimes, point)`: lets the time before the point pass.
/// - `skip(regimes)`: passes a missing point.
/// - `open(regimes, point)`: writes a new regime's prior to the last column.
/// - `observe(regimes, point, density, trust)`: writes each regime's density of the point, and the
///   probability that it is no outlier there, and updates the states.
/// - `describe(regimes, column, at_start, estimates)`: writes `aspects()` estimates, the level
///   first, as of the regime's start or as of now.
/// - `predict(regimes, point)`: the parameters of each regime's distribution for the point.
/// - `distances(regimes, out)`: writes how unlike each regime is to the next, as about twice the
///   divergence between their densities of a point.
/// - `shared()`: what else changes with the stream.
template <class M>
concept StreamModel =
    std::copyable<M> && requires(M model, Regimes& regimes, const Observation& point, double* row,
                                 std::span<Estimate> estimates) {
      { model.rows() } -> std::convertible_to<std::size_t>;
      { model.kept_rows() } -> std::convertible_to<std::size_t>;
      { model.aspects() } -> std::convertible_to<std::size_t>;
      { model.robust() } -> std::same_as<bool>;
      { model.check(point) } -> std::same_as<bool>;
      { model.predict(regimes, point) } -> std::same_as<std::vector<double>>;
      { model.shared() } -> std::convertible_to<std::span<double>>;
      model.advance(regimes, point);
      model.skip(regimes);
      model.distances(regimes, row);
      model.open(regimes, point);
      model.observe(regimes, point, row, row);
      model.describe(regimes, std::size_t{}, true, estimates);
    };

}  // namespace detail
}  // namespace dphmm
