#pragma once

#include <cstddef>
#include <memory>

namespace dphmm::detail {

/// Told of each large allocation before it is touched. Page faults are most of the cost of building
/// prefix sums, and asking for huge pages is outside the standard library, so the host may do it.
inline void (*large_allocation_hook)(void*, std::size_t) = nullptr;

inline void announce_allocation(void* memory, std::size_t bytes) {
  if (large_allocation_hook != nullptr && bytes >= (std::size_t{2} << 20U)) {
    large_allocation_hook(memory, bytes);
  }
}

/// An array that is not zeroed first.
template <class T>
using Buffer = std::unique_ptr<T[]>;

template <class T>
Buffer<T> make_buffer(std::size_t size) {
  Buffer<T> buffer(new T[size]);
  announce_allocation(buffer.get(), size * sizeof(T));
  return buffer;
}

}  // namespace dphmm::detail
