#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <utility>

#include "../lattice/lattice_family.hpp"
#include "../moves/bump.hpp"
#include "../moves/concentration.hpp"
#include "../moves/concentration_draw.hpp"
#include "../moves/exchange.hpp"
#include "../moves/shift.hpp"
#include "../moves/split.hpp"
#include "../options.hpp"
#include "chain.hpp"

namespace dphmm::detail {

using SharedLattices = std::shared_ptr<const LatticeFamily>;

/// The plain chain of "mcmc": Metropolis-within-Gibbs on the partition, alpha, beta and the
/// variance, with the regimes' parameters integrated out. A sweep costs O(changes).
class McmcChain : public Chain {
 public:
  McmcChain(const Target& start, Partition partition, SharedLattices lattices,
            Concentration concentration, Rng stream)
      : Chain(start, std::move(partition), stream),
        lattices_(std::move(lattices)),
        draws_concentrations_(concentration == Concentration::sample &&
                              ConcentrationDraw::suits(target.concentrations())),
        concentration_(concentration),
        in_halves_(lattices_->many_changes()),
        exchange_(lattices_->vague() ? anchor_spacing : 0) {
    if (target.model().parameter_count() >= costly_from && !target.model().learns_variance()) {
      target.remember(state.partition.regimes());
    }
  }

  /// The exchange does nearly all the moving, so the other updates take turns. The schedule follows
  /// the lattices, as one that followed the state would bias the chain.
  void sweep(bool warming_up) override {
    const bool few = !lattices_->many_changes();
    if (!in_halves_) {
      exchange_(target, state, lattices_->lattice(node_), rng);
    } else if (std::exchange(halfway_, false)) {
      exchange_.finish(state);
    } else {
      exchange_.first_half(target, state, lattices_->lattice(node_), rng);
      halfway_ = true;
      return;
    }
    if (draws_concentrations_ && (sweeps_ == 0 || (warming_up && sweeps_ == aim_again_at))) {
      draw_.aim(target.concentrations(), state.partition);
    }
    // Odd turns are for the local moves, one each but the last, and even ones for what is shared.
    constexpr unsigned turns = 8;
    const unsigned turn = sweeps_++ % turns;
    if (warming_up) refused_ += (exchange_.share_refused() - refused_) / refusal_memory;
    if (off_grid_ || refused_ > most_refused) move_locally(lattices_->changes());
    if (turn == 1) shift_by_steps(target, state, few ? step_stride : long_step_stride, rng);
    if (turn == 3) split_or_merge(target, state, rng);
    if (turn == 5) add_or_remove_bump(target, state, rng);
    if (turn % 2 == 1) return;
    if (!target.learns_anything()) return;
    target.model().draw_variance(state.partition, rng);
    if (target.concentrations().learned()) update_concentrations(warming_up);
    rescore();
    node_ = lattices_->grid().nearest(target, shift_);
  }

  void set_hyperparameters(std::span<const double> values) override {
    target.forget();
    Chain::set_hyperparameters(values);
    in_halves_ = false;  // the values were drawn given the state as it is now
    shift_ = lattices_->grid().shift_of(target);
    off_grid_ = lattices_->grid().falls_short_of(target, shift_);
    node_ = lattices_->grid().nearest(target, shift_);
  }

 protected:
  SharedLattices lattices_;
  std::size_t node_ = HyperparameterGrid::middle;  ///< Whose lattice the next exchange draws from.
  bool draws_concentrations_;
  unsigned sweeps_ = 0;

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

  void update_concentrations(bool warming_up) {
    if (concentration_ == Concentration::map) {
      found_mode = set_to_mode(target, state.partition);
    } else if (draws_concentrations_ && sweeps_ % walk_period != 1) {
      draw_(target, state.partition, rng);
    } else {
      walk_(target, state.partition, rng, warming_up);
    }
  }

  Concentration concentration_;
  bool in_halves_;
  Exchange exchange_;
  ConcentrationDraw draw_;
  LogWalk walk_;
  double shift_ = 0;  ///< Of the grid, by hyperparameters that were set from outside.
  double refused_ = 0;
  bool halfway_ = false;
  bool off_grid_ = false;
};

}  // namespace dphmm::detail
