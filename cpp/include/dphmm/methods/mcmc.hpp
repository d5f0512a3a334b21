#pragma once

#include <cstddef>
#include <memory>
#include <utility>

#include "../moves/bump.hpp"
#include "../moves/concentration.hpp"
#include "../moves/guide.hpp"
#include "../moves/pool.hpp"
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
    // With many changes the count mixes slowest, so the other updates take turns. The guide decides
    // this, as a schedule that followed the state would bias the chain.
    const bool few = guide_->few_changes();
    const bool odd = ++sweeps_ % 2 == 1;
    if (few || odd) shift_in_windows(target, state, guide_->windows(), 1, rng);
    if (few || !odd) shift_in_windows(target, state, guide_->windows(), 2, rng);
    if (!odd) shift_by_steps(target, state, few ? step_stride : long_step_stride, rng);
    pool_(target, state, *guide_, rng);
    if (odd && target.size() <= longest_for_bumps) add_or_remove_bump(target, state, rng);
    if (few || odd) update_shared(warming_up, few ? odd : sweeps_ % long_variance_period == 1);
  }

 private:
  /// Every other boundary takes a step: the most that are independent given the rest.
  static constexpr std::size_t step_stride = 2;
  /// With many changes only one in this many does, as the windows do nearly all the moving.
  static constexpr std::size_t long_step_stride = 64;
  /// Proposed at random, a bump in a longer series would be met too rarely to be of use.
  static constexpr Index longest_for_bumps = 20'000;
  /// With many changes the variance is well determined, so one draw in this many sweeps is enough.
  static constexpr unsigned long_variance_period = 4;

  void update_shared(bool warming_up, bool with_variance) {
    if (!target.concentrations().learned() && !target.model().learns_variance()) return;
    if (with_variance) target.model().draw_variance(state.partition, rng);
    if (target.concentrations().learned()) {
      if (concentration_ == Concentration::map) {
        found_mode = set_to_mode(target, state.partition);
      } else {
        walk_(target, state.partition, rng, warming_up);
      }
    }
    rescore();
  }

  std::shared_ptr<const Guide> guide_;
  Concentration concentration_;
  Pool pool_;
  LogWalk walk_;
  unsigned sweeps_ = 0;
};

}  // namespace dphmm::detail
