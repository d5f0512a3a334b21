// A fast search for the most probable partition, from which the chains start.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "../runtime/runner.hpp"
#include "../target/concentration_mode.hpp"
#include "../target/partition_marginal.hpp"
#include "../target/target.hpp"
#include "best_subset.hpp"
#include "candidates.hpp"
#include "faint_bumps.hpp"
#include "further_cuts.hpp"
#include "polish.hpp"
#include "profile.hpp"

namespace dphmm::detail {

/// Sets what the target learns to its most probable value given the partition.
inline void estimate_shared(Target& target, const Partition& partition) {
  target.model().estimate_variance(partition);
  if (!target.concentrations().learned()) return;
  if (const auto mode = concentration_mode(target.concentrations(), partition, ModeOf::logs)) {
    target.set_concentrations(*mode);
  }
}

/// The log of the posterior's mass on the partition and on those with its boundaries moved. What
/// the target learns is integrated out, and must be at its estimate for this partition.
inline double log_mass_near(const Target& target, const Partition& partition, Runner& runner) {
  const auto& edges = partition.edges;
  std::vector<double> spread(partition.changes());
  runner.for_ranges(spread.size(), regimes_per_task, [&](std::size_t first, std::size_t last) {
    Profile profile;
    for (std::size_t i = first; i < last; ++i) {
      profile.of_boundary(target, edges[i], edges[i + 1], edges[i + 2]);
      spread[i] = profile.log_total() - target.score(edges[i], edges[i + 1]) -
                  target.score(edges[i + 1], edges[i + 2]);
    }
  });
  return sum(spread) + partition_log_marginal(target.model(), partition) +
         integrated_log_prior(target.concentrations(), partition);
}

class Search {
 public:
  /// Alternates between the best subset of the candidates and the shared quantities, and adds the
  /// best further cut of each regime to the candidates, until no such cut would be taken.
  Search(Target target, Runner& runner)
      : target_(std::move(target)), candidates_(Scan(target_).candidates(runner)) {
    const double hoped_for = 1 + static_cast<double>(candidates_.size()) / candidates_per_change;
    Concentrations start = target_.concentrations();
    if (start.alpha.prior) {
      start.alpha.value =
          std::min(start.alpha.value, start.beta.value * target_.size() / hoped_for);
    }
    target_.set_concentrations(start);
    tabulate();
    partition_ = best_subset(target_, candidates_, 0, runner);
    estimate();
    Polish polish;
    for (int round = 0; round < most_rounds; ++round) {
      const std::size_t before = partition_.changes();
      partition_ = best_subset(target_, candidates_, 0, runner);
      polish(target_, partition_, runner);
      estimate();
      const bool more = add_candidates(runner);
      const std::size_t after = partition_.changes();
      const std::size_t moved = std::max(before, after) - std::min(before, after);
      if (!more && moved <= after / settled_one_in) break;
    }
  }

  [[nodiscard]] const Target& target() const { return target_; }
  [[nodiscard]] const Partition& partition() const { return partition_; }
  /// In order: every place where the search saw some sign of a change.
  [[nodiscard]] std::span<const Index> candidates() const { return candidates_; }

  /// Adds the edges of each regime's best bump to the candidates.
  void add_faint_bumps(Runner& runner) {
    const auto& edges = partition_.edges;
    const auto add = [&](std::size_t first, std::size_t last, std::vector<Index>& out) {
      Batch batch;
      Profile profile;
      for (std::size_t i = first; i < last; ++i) {
        add_best_pair(target_, edges[i], edges[i + 1], batch, profile, out);
      }
    };
    auto added =
        runner.collect<Index>(partition_.regimes(), long_regimes_per_task(partition_), add);
    candidates_.insert(candidates_.end(), added.begin(), added.end());
    sort_unique(candidates_);
  }

  /// A stand-in for the log evidence: the mass near the best partition, and near those with one
  /// more boundary in any regime.
  [[nodiscard]] double approximate_log_evidence(Runner& runner) const {
    double nearby = 0;
    for (const auto& cut : further_.cuts()) nearby += log_add(0, cut.log_summed);
    return nearby + log_mass_near(target_, partition_, runner);
  }

 private:
  /// A hopeful start: from too few changes, the variance grows and hides the rest.
  static constexpr double candidates_per_change = 8;
  /// Bounds the time on a series whose partition never settles.
  static constexpr int most_rounds = 12;
  /// A count that moves by one in this many has settled, as the estimates then hardly move.
  static constexpr std::size_t settled_one_in = 50;
  /// A cut that loses fewer nats is kept, as new estimates or a further cut may make up the loss.
  static constexpr double recoverable_loss = 8;
  /// So is the best of a long stretch of cuts that together have these odds: the cells would miss
  /// it.
  static constexpr double least_log_odds = -5;
  /// If only one regime in this many gains from a cut, the chains take those up by themselves.
  static constexpr std::size_t gaining_one_in = 100;
  /// A gain of this many nats is a sure change that was missed, and may hide others.
  static constexpr double sure_gain = 20;

  /// About as many lengths as will be scored more than once.
  void tabulate() {
    constexpr std::size_t fewest_candidates = 32;
    if (candidates_.size() >= fewest_candidates) target_.tabulate(candidates_.size());
  }

  void estimate() {
    estimate_shared(target_, partition_);
    tabulate();
  }

  /// Returns whether enough regimes gain from a further cut to go round again.
  bool add_candidates(Runner& runner) {
    further_.update(target_, partition_, runner);
    std::size_t gaining = 0;
    bool sure = false;
    std::vector<Index> added;
    for (const auto& cut : further_.cuts()) {
      if (cut.start > 0) added.push_back(cut.start);
      if (cut.gain > -recoverable_loss || cut.log_summed > least_log_odds) added.push_back(cut.at);
      gaining += cut.gain > 0 ? 1 : 0;
      sure |= cut.gain > sure_gain;
    }
    unite(candidates_, added);
    return sure || gaining > partition_.regimes() / gaining_one_in;
  }

  Target target_;
  std::vector<Index> candidates_;
  Partition partition_;
  FurtherCuts further_;
};

}  // namespace dphmm::detail
