#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "../lattice/guide.hpp"
#include "../moves/bump.hpp"
#include "../moves/concentration.hpp"
#include "../moves/concentration_draw.hpp"
#include "../moves/exchange.hpp"
#include "../moves/local.hpp"
#include "../moves/shift.hpp"
#include "../moves/split.hpp"
#include "../options.hpp"
#include "chain.hpp"
#include "leaping.hpp"

namespace dphmm::detail {

/// Samples the posterior of the partition, with the regimes' parameters integrated out. A sweep
/// costs O(changes).
class McmcChain final : public Chain {
 public:
  McmcChain(const Target& start, Partition partition, std::shared_ptr<const Guide> guide,
            Concentration concentration, std::optional<Leaping> leaping, Rng stream)
      : Chain(start, std::move(partition), stream),
        guide_(std::move(guide)),
        concentration_(concentration),
        in_halves_(guide_->many_changes()),
        exchange_(guide_->vague() ? anchor_spacing : 0),
        leaping_(std::move(leaping)) {
    if (target.model().parameter_count() >= costly_from && !target.model().learns_variance()) {
      target.remember(state.partition.regimes());
    }
    if (leaping_) leaping_->leap.start_from(target, state, rng);
  }

  /// The schedule follows the guide, as one that followed the state would bias the chain.
  void sweep(bool warming_up) override {
    if (leaping_) {
      step_and_leap(*leaping_, warming_up);
    } else {
      step(warming_up);
    }
  }

  [[nodiscard]] Draw draw() const override {
    return leaping_ ? leaping_->leap.draw() : Chain::draw();
  }

  void settle() override {
    if (leaping_) leaping_->leap.hand_back(target, state);
  }

  void set_hyperparameters(std::span<const double> values) override {
    target.forget();
    Chain::set_hyperparameters(values);
    in_halves_ = false;         // the values were drawn given the state as it is now
    if (leaping_) sweeps_ = 0;  // so that the draw of alpha and beta is aimed
    leaping_.reset();
    shift_ = guide_->ladder().shift_of(target);
    off_ladder_ = guide_->ladder().falls_short_of(target, shift_);
    rung_ = guide_->ladder().nearest(target, shift_);
  }

 private:
  /// With this many parameters, a regime takes longer to score than to look up.
  static constexpr std::size_t costly_from = 3;
  /// One boundary in this many takes a step.
  static constexpr std::size_t step_stride = 3;
  /// Fewer with many changes, where each counts for less.
  static constexpr std::size_t long_step_stride = 64;
  /// Two boundaries between anchors are seldom refused, and only a third are then held still.
  static constexpr Index anchor_spacing = 3;
  /// Beyond this share of refusals in warm-up, over about this many exchanges, they need help.
  static constexpr double most_refused = 0.55;
  static constexpr double refusal_memory = 12;
  /// By this sweep the chain has left its start.
  static constexpr unsigned aim_again_at = 16;
  /// The walk gets out of tails that the draw seldom reaches, once in this many sweeps.
  static constexpr unsigned walk_period = 16;

  void step_and_leap(Leaping& leaping, bool warming_up) {
    if (steps_owed_ >= 1) {
      settle();
      const Ladder& ladder = guide_->ladder();
      rung_ = leaping.steps_are_rare() ? ladder.nearest_in_beta(target) : ladder.nearest(target, 0);
      for (; steps_owed_ >= 1; steps_owed_ -= 1) step(warming_up);
      if (leaping.steps_are_rare()) {
        move_locally(target, state, guide_->changes(), rng);
        add_or_remove_bump(target, state, rng);
      }
      leaping.leap.start_from(target, state, rng);
    }
    steps_owed_ += leaping.steps;
    leaping.leap(target, rng);
  }

  /// The exchange does nearly all the moving, so the other updates take turns.
  void step(bool warming_up) {
    const bool few = !guide_->many_changes();
    if (!in_halves_) {
      exchange_(target, state, guide_->lattice(rung_), rng);
    } else if (std::exchange(halfway_, false)) {
      exchange_.finish(state);
    } else {
      exchange_.first_half(target, state, guide_->lattice(rung_), rng);
      halfway_ = true;
      return;
    }
    if (draws_concentrations() && (sweeps_ == 0 || (warming_up && sweeps_ == aim_again_at))) {
      draw_.aim(target.concentrations(), state.partition);
    }
    // Odd turns are for the local moves, one each but the last, and even ones for what is shared.
    constexpr unsigned turns = 8;
    const unsigned turn = sweeps_++ % turns;
    if (warming_up) refused_ += (exchange_.share_refused() - refused_) / refusal_memory;
    if (off_ladder_ || refused_ > most_refused) move_locally(target, state, guide_->changes(), rng);
    if (turn == 1) shift_by_steps(target, state, few ? step_stride : long_step_stride, rng);
    if (turn == 3) split_or_merge(target, state, rng);
    if (turn == 5) add_or_remove_bump(target, state, rng);
    if (turn % 2 == 1) return;
    if (!target.learns_anything()) return;
    target.model().draw_variance(state.partition, rng);
    if (target.concentrations().learned()) update_concentrations(warming_up);
    rescore();
    rung_ = guide_->ladder().nearest(target, shift_);
  }

  /// A leap has a draw of them in it. The steps beside it are for the tails, so they walk.
  [[nodiscard]] bool draws_concentrations() const {
    return !leaping_ && concentration_ == Concentration::sample &&
           ConcentrationDraw::suits(target.concentrations());
  }

  void update_concentrations(bool warming_up) {
    if (concentration_ == Concentration::map) {
      found_mode = set_to_mode(target, state.partition);
    } else if (draws_concentrations() && sweeps_ % walk_period != 1) {
      draw_(target, state.partition, rng);
    } else {
      walk_(target, state.partition, rng, warming_up);
    }
  }

  std::shared_ptr<const Guide> guide_;
  Concentration concentration_;
  bool in_halves_;
  Exchange exchange_;
  std::optional<Leaping> leaping_;
  double steps_owed_ = 0;
  ConcentrationDraw draw_;
  LogWalk walk_;
  std::size_t rung_ = Ladder::middle;
  double shift_ = 0;  ///< Of the ladder, by hyperparameters that were set from outside.
  double refused_ = 0;
  unsigned sweeps_ = 0;
  bool halfway_ = false;
  bool off_ladder_ = false;
};

}  // namespace dphmm::detail
