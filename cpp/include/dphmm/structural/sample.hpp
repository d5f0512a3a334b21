// The draws of the structural model, and the changes that they show.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../result.hpp"
#include "../runtime/recording.hpp"
#include "../runtime/runner.hpp"
#include "../summaries/changes.hpp"
#include "../summaries/clusters.hpp"
#include "search.hpp"

namespace dphmm {

struct StructuralResult : Result {
  NoiseDescription noise;
};

namespace detail::structural {

/// A sweep takes time in the length of the series, so several draws share one. They differ in alpha
/// and beta alone. The longer the series, the less doubt there is about its noise.
inline double sweeps_per_draw(Index n) {
  return std::clamp(4 / std::sqrt(static_cast<double>(n)), 0.04, 1.0);
}

/// The chains are shared out among the modes by their evidence.
inline const Mode& mode_of_chain(std::span<const Mode> modes, std::size_t chain, int chains) {
  std::vector<double> chances;
  for (const Mode& mode : modes) chances.push_back(mode.log_evidence);
  if (normalize(chances) == -infinity) return modes[0];
  return modes[pick(chances, (static_cast<double>(chain) + 0.5) / chains)];
}

/// The data cannot place a change within a gap, and none lies between repeats.
inline void move_to_measurements(const Data& data, Index min_length,
                                 std::vector<Index>& changepoints) {
  const auto begins = [&](Index t) { return data.steps[t] > 0 || !data.is_observed(t - 1); };
  Index next = data.size();
  for (auto t = changepoints.rbegin(); t != changepoints.rend(); next = *t++) {
    while (next - *t > min_length && !(data.is_observed(*t) && begins(*t))) ++*t;
  }
}

inline NoiseDescription mean_of(std::span<const NoiseDescription> all) {
  using Of = NoiseDescription;
  Of mean = all[0];
  for (std::size_t i = 1; i < all.size(); ++i) {
    const double share = 1 / (static_cast<double>(i) + 1);
    for (const auto part : {&Of::memory, &Of::drift, &Of::trend, &Of::curve, &Of::gain, &Of::tails,
                            &Of::volatility, &Of::spread, &Of::turn}) {
      mean.*part += share * (all[i].*part - mean.*part);
    }
    for (const auto values : {&Of::log_volatility, &Of::weight, &Of::outlier}) {
      for (std::size_t t = 0; t < (mean.*values).size(); ++t) {
        (mean.*values)[t] += share * ((all[i].*values)[t] - (mean.*values)[t]);
      }
    }
  }
  return mean;
}

inline StructuralResult sample(const Data& data, std::span<const Mode> modes,
                               const Options& options, Runner& runner) {
  constexpr double bytes_per_point = 400;
  validate(options, data.size());
  require(options.method == Method::mcmc && options.concentration == Concentration::sample,
          R"(the structural model needs method "mcmc", with alpha and beta sampled or given)");
  const std::size_t changes = modes[0].state.partition.changes();
  require_room(options, changes, 0, bytes_per_point * data.size() * std::min(options.chains, 4));
  const double per_draw = sweeps_per_draw(data.size());
  const auto warmup = static_cast<std::int64_t>(std::ceil(per_draw * warmup_sweeps(options)));
  const double planned =
      options.chains * (static_cast<double>(warmup) + (per_draw * options.draws * options.thin));
  std::atomic<std::int64_t> done{0};

  StructuralResult result;
  result.size = data.size();
  result.chains.resize(options.chains);
  std::vector<NoiseDescription> descriptions(options.chains);
  runner.for_each(result.chains.size(), [&](std::size_t i) {
    with_dimension(data, [&](auto size) {
      State start = mode_of_chain(modes, i, options.chains).state;
      Chain<size> chain(data, std::move(start), Rng(options.seed, i));
      const auto sweep = [&](bool searching) {
        runner.set_fraction(std::min(static_cast<double>(done++) / planned, 1.0));
        runner.tick();
        chain.sweep(searching);
      };
      for (std::int64_t sweeps = 0; sweeps < warmup; ++sweeps) sweep(true);
      reserve(result.chains[i], options.draws, changes, 0);
      double owed = 0;
      double blended = 0;
      for (int draw = 0; draw < options.draws; ++draw) {
        for (owed += per_draw * options.thin; owed > 0; owed -= 1) {
          sweep(false);
          blend(descriptions[i], data, chain.state, 1 / ++blended);
        }
        chain.move_concentrations(false);
        const Concentrations& at = chain.state.concentrations;
        record(
            result.chains[i],
            {chain.state.changes(data), at.alpha.value, at.beta.value, chain.log_posterior(), {}});
      }
    });
  });
  std::vector<Index> changepoints =
      Clusters(result.chains, data.size(), options.min_length).changepoints();
  move_to_measurements(data, options.min_length, changepoints);
  result.changes = summarize_changes(changepoints, data.size(), result.chains, runner);
  result.noise = mean_of(descriptions);
  return result;
}

}  // namespace detail::structural
}  // namespace dphmm
