#pragma once

#include <memory>
#include <utility>

#include "../moves/bump.hpp"
#include "../moves/concentration.hpp"
#include "../moves/flip.hpp"
#include "../moves/guide.hpp"
#include "../moves/shift.hpp"
#include "../options.hpp"
#include "chain.hpp"

namespace dphmm::detail {

/// Samples the posterior of the partition, with the regimes' parameters integrated out. A sweep
/// costs O(changes).
class McmcChain final : public Chain {
 public:
  McmcChain(const Target& start, Partition partition, std::shared_ptr<const Guide> guide,
            Concentration concentration, Rng stream)
      : Chain(start, std::move(partition), stream),
        guide_(std::move(guide)),
        concentration_(concentration) {}

  void sweep(bool warming_up) override {
    // The number of each move depends on the guide and not on the state, which would bias the
    // chain.
    const bool few = guide_->few_changes();
    shift_in_windows(target, state, guide_->windows(), rng);
    shift_by_steps(target, state, few ? 2 : 16, rng);
    flip_(target, state, *guide_, rng);
    add_or_remove_bump(target, state, rng);
    add_or_remove_bump(target, state, rng);
    if (!target.concentrations().learned() && !target.model().learns_variance()) return;
    target.model().draw_variance(state.partition, rng);
    if (target.concentrations().learned()) {
      Concentrations next = target.concentrations();
      if (concentration_ == Concentration::map) {
        found_mode = set_to_mode(next, state.partition);
      } else {
        walk_(next, state.partition, rng, warming_up);
      }
      target.set_concentrations(next);
    }
    rescore();
  }

 private:
  std::shared_ptr<const Guide> guide_;
  Concentration concentration_;
  Flip flip_;
  LogWalk walk_;
};

}  // namespace dphmm::detail
