#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "../runtime/runner.hpp"
#include "../target/target.hpp"
#include "profile.hpp"

namespace dphmm::detail {

/// What one more boundary would gain in each regime of a partition.
class FurtherCuts {
 public:
  struct Cut {
    Index start;
    Index end;
    Index at;           ///< The best place.
    double gain;        ///< There, in nats: -infinity if no boundary fits.
    double log_summed;  ///< The like for all places together.
  };

  [[nodiscard]] std::span<const Cut> cuts() const { return cuts_; }

  /// Most regimes outlast a round of the search, and are not profiled again unless the estimates
  /// have moved, or have altered the worth of their best cut.
  void update(const Target& target, const Partition& partition, Runner& runner) {
    forget_if_moved(target);
    std::vector<Cut> cuts(partition.regimes());
    runner.for_ranges(cuts.size(), regimes_per_task, [&](std::size_t first, std::size_t last) {
      Profile profile;
      for (std::size_t i = first; i < last; ++i) {
        cuts[i] = of_regime(target, partition.edges[i], partition.edges[i + 1], profile);
      }
    });
    cuts_ = std::move(cuts);
  }

 private:
  /// Against the estimates at the oldest profile, so that small moves cannot add up.
  void forget_if_moved(const Target& target) {
    const Concentrations& concentrations = target.concentrations();
    const std::array now{concentrations.alpha.value, concentrations.beta.value,
                         target.model().variance().value};
    const auto close = [](double a, double b) { return std::abs(a - b) <= 0.03 * b; };
    if (std::ranges::equal(now, estimates_, close)) return;
    estimates_ = now;
    cuts_.clear();
  }

  Cut of_regime(const Target& target, Index start, Index end, Profile& profile) const {
    constexpr double unaltered = 0.5;
    const double whole = target.score(start, end);
    const auto old = std::ranges::lower_bound(cuts_, start, {}, &Cut::start);
    if (old != cuts_.end() && old->start == start && old->end == end && std::isfinite(old->gain)) {
      const double gain = target.score(start, old->at) + target.score(old->at, end) - whole;
      if (std::abs(gain - old->gain) < unaltered) {
        return {start, end, old->at, gain, old->log_summed + gain - old->gain};
      }
    }
    profile.of_regime(target, start, end, whole);
    return {start, end, profile.best_cut(), profile.best() - whole, profile.log_total() - whole};
  }

  std::vector<Cut> cuts_;
  std::array<double, 3> estimates_{};
};

}  // namespace dphmm::detail
