// A chain that mostly makes independence moves, in a cycle with other kernels (Tierney 1994).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>

#include "../moves/independence.hpp"
#include "mcmc.hpp"

namespace dphmm::detail {

/// The plain chain's sweeps, here called steps, get it out of states that the independence move
/// seldom proposes, and so seldom leaves.
class IndependenceChain final : public McmcChain {
 public:
  struct Plan {
    IndependenceMove move;
    double steps;  ///< For each move.
  };

  /// Nothing where the move would not pay. Like the lattices, this does not depend on the seed.
  static std::optional<Plan> plan(const LatticeFamily& lattices, const Target& target) {
    constexpr std::size_t trials = 128;
    // With fewer accepted, the exchange does more in the same time.
    constexpr double least_accepted = 0.4;
    // The more the count varies, the more such states there are; less so about a greater count.
    constexpr double steps_per_spread = 0.05;
    constexpr double changes_that_halve = 10;
    constexpr double fewest_steps = 1.0 / 128;
    constexpr double most_steps = 2;
    // The mixture has one variance. Where that is this uncertain, a mode at another may be missed.
    constexpr double vague_variance_sd = 0.17;
    if (lattices.many_changes() || !suits(target)) return {};
    const IndependenceMove move(lattices.mixture(), target);
    Rng rng(0);
    const auto [acceptance, count_variance] = IndependenceMove(move).trial(target, trials, rng);
    if (acceptance < least_accepted) return {};
    const double spread =
        count_variance / (1 + static_cast<double>(lattices.changes()) / changes_that_halve);
    const AnyModel& model = target.model();
    const bool vague = model.learns_variance() && model.log_variance_sd() > vague_variance_sd;
    const double steps = vague ? most_steps : steps_per_spread * square(spread);
    return Plan{move, std::clamp(steps, fewest_steps, most_steps)};
  }

  IndependenceChain(const Target& start, Partition partition, SharedLattices lattices, Plan planned,
                    Rng stream)
      : McmcChain(start, std::move(partition), std::move(lattices), Concentration::sample, stream),
        plan_(std::move(planned)) {
    draws_concentrations_ = false;  // the move draws them, and the steps are for their tails
    plan_.move.start_from(target, state, rng);
  }

  void sweep(bool warming_up) override {
    if (given_up_) return McmcChain::sweep(warming_up);
    if (steps_owed_ >= 1) take_steps(warming_up);
    steps_owed_ += plan_.steps;
    plan_.move(target, rng);
  }

  [[nodiscard]] Draw draw() const override { return given_up_ ? Chain::draw() : plan_.move.draw(); }

  void settle() override {
    if (!given_up_) plan_.move.hand_back(target, state);
  }

  /// The move cannot follow them, so the plain chain takes over, from its first turn.
  void set_hyperparameters(std::span<const double> values) override {
    McmcChain::set_hyperparameters(values);
    if (!std::exchange(given_up_, true)) sweeps_ = 0;
    draws_concentrations_ = true;
  }

 private:
  static bool suits(const Target& target) {
    // A sharper prior would cost the move's weights their digits.
    const auto moderate = [](const Quantity& x) {
      return !x.prior || std::abs(x.prior->power()) < 1e9;
    };
    const auto piled_at_zero = [](const Quantity& x) {
      return x.prior && x.prior->rate() > 0 && x.prior->power() < least_wilson_hilferty_shape;
    };
    const Concentrations& at = target.concentrations();
    return ConcentrationDraw::suits(at) && !piled_at_zero(at.alpha) && !piled_at_zero(at.beta) &&
           moderate(at.alpha) && moderate(at.beta) && moderate(target.model().variance());
  }

  void take_steps(bool warming_up) {
    // Rare steps would not repay the lattices of further nodes, and must each do more.
    const bool rare = plan_.steps < 0.5;
    settle();
    node_ = rare ? lattices_->grid().nearest_in_beta(target) : lattices_->grid().nearest(target, 0);
    for (; steps_owed_ >= 1; steps_owed_ -= 1) McmcChain::sweep(warming_up);
    if (rare) {
      move_locally(lattices_->changes());
      add_or_remove_bump(target, state, rng);
    }
    plan_.move.start_from(target, state, rng);
  }

  Plan plan_;
  double steps_owed_ = 0;
  bool given_up_ = false;
};

}  // namespace dphmm::detail
