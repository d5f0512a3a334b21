#pragma once

#include <span>

#include "target.hpp"

namespace dphmm::detail {

/// A view of all that a trace keeps of one state.
struct Draw {
  std::span<const Index> changepoints;
  double alpha = 0;
  double beta = 0;
  double log_posterior = 0;
  std::span<const double> hyperparameters;

  static Draw of(const Target& target, std::span<const Index> changepoints, double log_posterior) {
    return {changepoints, target.lengths().alpha(), target.lengths().beta(), log_posterior,
            target.model().hyperparameters()};
  }
};

}  // namespace dphmm::detail
