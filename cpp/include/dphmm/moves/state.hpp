#pragma once

#include <vector>

#include "../target/partition.hpp"

namespace dphmm::detail {

/// What the moves change. Each keeps `scores`, one per regime, up to date.
struct State {
  Partition partition;
  std::vector<double> scores;
};

}  // namespace dphmm::detail
