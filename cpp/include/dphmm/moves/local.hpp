#pragma once

#include <cstddef>

#include "../random.hpp"
#include "../target/target.hpp"
#include "shift.hpp"
#include "split.hpp"
#include "state.hpp"

namespace dphmm::detail {

/// For a posterior that no lattice describes. `changes` is about how many it has, and must not
/// depend on the state.
inline void move_locally(const Target& target, State& state, std::size_t changes, Rng& rng) {
  shift_by_steps(target, state, 1, rng);
  shift_by_steps(target, state, 1, rng);
  for (std::size_t i = 0; i <= changes / 2; ++i) split_or_merge(target, state, rng);
}

}  // namespace dphmm::detail
