// Run-time choice of vector instructions.
//
// A loop is written once, in plain C++, and compiled for the baseline processor, for AVX2 with
// fused multiply-add, and by GCC for AVX-512. They agree to rounding. On ARM the baseline already
// has vectors and fused multiply-add.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#if defined(__GNUC__)
#define DPHMM_INLINE [[gnu::always_inline]] inline
#else
#define DPHMM_INLINE inline
#endif

// GCC vectorises only an innermost loop, and only if it has not unrolled it first. So a few steps
// within a score are marked as unrolled, and a short loop over lanes as rolled.
#if defined(__GNUC__) && !defined(__clang__)
#define DPHMM_UNROLLED _Pragma("GCC unroll 3")
#define DPHMM_ROLLED _Pragma("GCC unroll 1")
#else
#define DPHMM_UNROLLED
#define DPHMM_ROLLED
#endif

// A loop over the parts of a small state is unrolled whole, so that they can stay in registers.
#if defined(__GNUC__)
#define DPHMM_ALL_UNROLLED _Pragma("GCC unroll 8")
#else
#define DPHMM_ALL_UNROLLED
#endif

namespace dphmm::detail {

/// Data that different threads write are kept this many bytes apart.
inline constexpr std::size_t cache_line = 128;

/// Asks for memory that may be read soon, so many `bytes` on from `address`. It need not exist.
DPHMM_INLINE void prefetch([[maybe_unused]] const void* address,
                           [[maybe_unused]] std::size_t bytes = 0) {
#if defined(__GNUC__)
  // As a number, because a pointer may not be taken past its array.
  const std::uintptr_t place = reinterpret_cast<std::uintptr_t>(address) + bytes;
  __builtin_prefetch(reinterpret_cast<const void*>(place));  // NOLINT(performance-no-int-to-ptr)
#endif
}

/// Cleared to measure or test a narrower path than the processor has. AVX-512 needs both.
inline std::atomic<bool> allow_avx2{true};
inline std::atomic<bool> allow_avx512{true};

#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)

inline bool uses_avx2() {
  return allow_avx2.load(std::memory_order_relaxed) && __builtin_cpu_supports("avx2") &&
         __builtin_cpu_supports("fma");
}

template <class Loop>
[[gnu::target("avx2,fma"), gnu::flatten]] void run_avx2(const Loop& loop) {
  loop();
}

#if defined(__clang__)

inline bool uses_avx512() { return false; }

template <class Loop>
void run_avx512(const Loop& /*loop*/) {}

#else

/// VBMI2 is not used. It rules out the first processors with AVX-512, which slow down for it.
inline bool uses_avx512() {
  return allow_avx512.load(std::memory_order_relaxed) && uses_avx2() &&
         __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
         __builtin_cpu_supports("avx512vbmi2");
}

template <class Loop>
[[gnu::target("avx512f,avx512dq,avx512vl,fma,prefer-vector-width=512"), gnu::flatten]] void
run_avx512(const Loop& loop) {
  loop();
}

#endif

template <class Loop>
[[gnu::noinline, gnu::flatten]] void run_baseline(const Loop& loop) {
  loop();
}

template <class Loop>
void vectorized(const Loop& loop) {
  if (uses_avx512()) {
    run_avx512(loop);
  } else if (uses_avx2()) {
    run_avx2(loop);
  } else {
    run_baseline(loop);
  }
}

/// The same, for a loop that AVX-512 would not speed up.
template <class Loop>
void fused(const Loop& loop) {
  if (uses_avx2()) {
    run_avx2(loop);
  } else {
    run_baseline(loop);
  }
}

#else

template <class Loop>
void fused(const Loop& loop) {
  loop();
}

inline bool uses_avx2() { return false; }
inline bool uses_avx512() { return false; }

template <class Loop>
void vectorized(const Loop& loop) {
  loop();
}

#endif

}  // namespace dphmm::detail
