// Updates of alpha and beta given the partition.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>

#include "../random.hpp"
#include "../target/concentration_mode.hpp"
#include "../target/concentrations.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

/// Random walks on the logs. The partition fixes alpha / beta, about a typical length, far better
/// than either, so one step moves beta alone and the other moves both together.
class LogWalk {
 public:
  /// Step sizes adapt only while `adapting`, that is in warm-up.
  void operator()(Target& target, const Partition& partition, Rng& rng, bool adapting) {
    target.set_concentrations(
        from(target.concentrations(), target.lengths(), partition, rng, adapting));
  }

  Concentrations from(Concentrations current, const LengthPrior& lengths,
                      const Partition& partition, Rng& rng, bool adapting) {
    double before = current.log_prior() + lengths.total(partition);
    const double ratio_sd = 2.4 / std::sqrt(1 + static_cast<double>(partition.changes()));
    const bool both_learned = current.alpha.prior && current.beta.prior;
    for (std::size_t both = 0; both < (both_learned ? 2U : 1U); ++both) {
      const double step =
          std::clamp(scale_[both] * (both == 1 ? 1 : ratio_sd) * rng.normal(), -20.0, 20.0);
      const Concentrations proposed = current.moved(both == 1 || !both_learned ? step : 0, step);
      const double after = proposed.log_posterior(partition);
      const double log_ratio =
          after - before + step * static_cast<double>(1 + both);  // with the Jacobian
      if (adapting) scale_[both] *= std::exp(0.15 * (std::exp(std::min(log_ratio, 0.0)) - 0.44));
      if (rng.chance(log_ratio)) {
        current = proposed;
        before = after;
      }
    }
    return current;
  }

 private:
  std::array<double, 2> scale_{1, 1};
};

/// The paper's section 6.2: unit normal steps kept positive, with the Hastings factor
/// Phi(from) / Phi(to).
inline void truncated_walk(Target& target, const Partition& partition, Rng& rng) {
  Concentrations current = target.concentrations();
  const auto log_phi = [](double x) { return std::log(std::erfc(-x / std::numbers::sqrt2)); };
  double before = current.log_posterior(partition);
  for (Quantity Concentrations::* member : {&Concentrations::alpha, &Concentrations::beta}) {
    if (!(current.*member).prior) continue;
    const double from = (current.*member).value;
    double to = 0;
    while (!(to > 0)) to = from + rng.normal();
    Concentrations proposed = current;
    (proposed.*member).value = to;
    const double after = proposed.log_posterior(partition);
    if (rng.chance(after - before + log_phi(from) - log_phi(to))) {
      current = proposed;
      before = after;
    }
  }
  target.set_concentrations(current);
}

/// The paper's section 6.1. Returns false, and leaves them as they are, where there is no mode.
inline bool set_to_mode(Target& target, const Partition& partition) {
  const auto mode = concentration_mode(target.concentrations(), partition, ModeOf::values);
  if (mode) target.set_concentrations(*mode);
  return mode.has_value();
}

}  // namespace dphmm::detail
