#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>

#include "../lattice/guide.hpp"
#include "../moves/concentration_draw.hpp"
#include "../moves/leap.hpp"
#include "../options.hpp"

namespace dphmm::detail {

/// The leap, and how many steps of the other moves go with each. Those get a chain out of states
/// that leaps seldom propose, and so seldom leave.
struct Leaping {
  Leap leap;
  double steps;

  /// Rare steps would not repay the lattices of further rungs, and must each do more.
  [[nodiscard]] bool steps_are_rare() const { return steps < 0.5; }

  /// Nothing where leaps would not pay. Like the guide, this does not depend on the seed.
  static std::optional<Leaping> of(const Guide& guide, const Target& target,
                                   Concentration concentration) {
    constexpr std::size_t trials = 128;
    // With fewer accepted, the exchange does more in the same time.
    constexpr double least_accepted = 0.4;
    // The more the count varies, the more such states there are; less so about a greater count.
    constexpr double steps_per_spread = 0.05;
    constexpr double changes_that_halve = 10;
    constexpr double fewest_steps = 1.0 / 128;
    constexpr double most_steps = 2;
    // The blend has one variance. Where that is this uncertain, a mode at another one may be
    // missed.
    constexpr double vague_variance_sd = 0.17;
    if (concentration != Concentration::sample || guide.many_changes() || !suits(target)) return {};
    const Leap leap(guide.blend(), target);
    Rng rng(0);
    const Leap::Trial trial = Leap(leap).trial(target, trials, rng);
    if (trial.acceptance < least_accepted) return {};
    const double spread =
        trial.count_variance / (1 + static_cast<double>(guide.changes()) / changes_that_halve);
    const AnyModel& model = target.model();
    const bool vague = model.learns_variance() && model.log_variance_sd() > vague_variance_sd;
    const double steps = vague ? most_steps : steps_per_spread * square(spread);
    return Leaping{leap, std::clamp(steps, fewest_steps, most_steps)};
  }

  static bool suits(const Target& target) {
    // A sharper prior would cost the leap's weights their digits.
    const auto moderate = [](const Quantity& x) {
      return !x.prior || std::abs(x.prior->power()) < 1e9;
    };
    const auto piled_at_zero = [](const Quantity& x) {
      return x.prior && x.prior->rate() > 0 && x.prior->power() < least_cube_shape;
    };
    const Concentrations& concentrations = target.concentrations();
    return ConcentrationDraw::suits(concentrations) && !piled_at_zero(concentrations.alpha) &&
           !piled_at_zero(concentrations.beta) && moderate(concentrations.alpha) &&
           moderate(concentrations.beta) && moderate(target.model().variance());
  }
};

}  // namespace dphmm::detail
