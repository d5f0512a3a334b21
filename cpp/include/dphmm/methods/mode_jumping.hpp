#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <utility>

#include "../lattice/mode_mixture.hpp"
#include "../moves/bump.hpp"
#include "../moves/concentration.hpp"
#include "../moves/exchange.hpp"
#include "../moves/mode_jump.hpp"
#include "chain.hpp"

namespace dphmm::detail {

/// The chain of "mcmc" for a posterior with far modes. The jump does most of the moving, and the
/// other moves get it out of states that the jump seldom proposes, and so seldom leaves.
class ModeJumpingChain final : public Chain {
 public:
  ModeJumpingChain(const Target& start, Partition partition,
                   const std::shared_ptr<const ModeMixture>& mixture, Rng stream)
      : Chain(start, std::move(partition), stream),
        jump_(mixture),
        most_changes_(mixture->most_changes()) {
    jump_.start(target, state, rng);
  }

  void sweep(bool warming_up) override {
    jump_(target, state, rng);
    if (sweeps_++ % 2 == 1 && !hierarchical_) return;
    exchange_(target, state, jump_.lattice(), rng);
    move_locally(hierarchical_ ? most_changes_ : 0);
    add_or_remove_bump(target, state, rng);
    target.model().draw_variance(state.partition, rng);
    if (target.concentrations().learned()) walk_(target, state.partition, rng, warming_up);
    rescore();
  }

  void set_hyperparameters(std::span<const double> values) override {
    Chain::set_hyperparameters(values);
    hierarchical_ = true;
  }

 private:
  ModeJump jump_;
  Exchange exchange_;
  LogWalk walk_;
  std::size_t most_changes_;
  unsigned sweeps_ = 0;
  bool hierarchical_ = false;  ///< The lattices are then for other hyperparameters.
};

}  // namespace dphmm::detail
