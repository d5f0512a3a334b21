#pragma once

#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <vector>

namespace check {

using dphmm::Index;
using dphmm::detail::Partition;

/// Bit t - 1 of the code is set where a regime starts at t.
inline Partition decoded(std::size_t code, Index n) {
  std::vector<Index> changepoints;
  for (Index t = 1; t < n; ++t) {
    if ((code >> (t - 1)) % 2 == 1) changepoints.push_back(t);
  }
  return Partition::of(changepoints, n);
}

inline std::size_t encoded(const Partition& partition) {
  std::size_t code = 0;
  for (const Index t : partition.changepoints()) code += std::size_t{1} << (t - 1);
  return code;
}

}  // namespace check
