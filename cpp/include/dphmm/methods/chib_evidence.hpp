// The marginal likelihood of Chib's model. As in his paper, the prior is not rescaled to the paths
// that reach the last regime within the series.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../runtime/runner.hpp"
#include "../target/partition_marginal.hpp"
#include "../trace.hpp"
#include "chib.hpp"

namespace dphmm::detail {

/// The last regime is never left, so it has no term.
inline double chib_log_prior(const LengthPrior& lengths, const Partition& partition) {
  return lengths.total(partition) - lengths.running(partition.length(partition.changes()));
}

/// log p(y, the series reaches its last regime), summed over all partitions in O(k n^2).
inline double chib_exact_log_evidence(const Target& target, std::size_t changes, Runner& runner) {
  const Index n = target.size();
  // ahead[i][t]: the mass of [t, n) when regime i starts at t.
  std::vector<std::vector<double>> ahead(changes + 1, std::vector<double>(n, -infinity));
  Batch batch;
  std::vector<double> terms;
  for (Index t = changes == 0 ? 0 : n - 1; t >= 0; --t) {
    runner.tick();
    ahead[changes][t] = target.model().log_marginal(t, n);
    if (changes == 0 || (changes == 1 && t > 0)) continue;
    batch.clear();
    for (Index end = t + 1; end < n; ++end) batch.add(t, end);
    const std::span<const double> scores = batch.scores(target);
    terms.resize(scores.size());
    for (std::size_t i = 0; i < changes; ++i) {
      for (std::size_t j = 0; j < terms.size(); ++j) terms[j] = scores[j] + ahead[i + 1][t + 1 + j];
      ahead[i][t] = normalize(terms);
    }
  }
  return ahead[0][0] + target.model().log_constant();
}

/// Chib's identity, at a partition: p(y) = p(y | partition) p(partition) / p(partition | y).
/// Returns the log of the last two factors' ratio. The denominator is an average, over the draws,
/// of a probability that the forward filter gives exactly.
inline double chib_log_prior_over_posterior(const Target& target, const Partition& partition,
                                            std::span<const Trace> chains, std::uint64_t seed,
                                            Runner& runner) {
  auto all = runner.collect<double>(chains.size(), 1, [&](std::size_t i, auto, auto& terms) {
    ChibChain chain(target, partition, Rng(seed, chains.size() + i));
    for (std::size_t draw = 0; draw < chains[i].size(); draw += 1 + chains[i].size() / 2048) {
      runner.tick();
      chain.target.model().set_hyperparameters(chains[i].hyperparameters_of(draw));
      chain.state.partition = Partition::of(chains[i].partition(draw), target.size());
      terms.push_back(chain.log_conditional(partition));
    }
  });
  const double log_posterior = normalize(all) - std::log(static_cast<double>(all.size()));
  return chib_log_prior(target.lengths(), partition) - log_posterior;
}

/// Exact where that is cheap and no variance is learned, and otherwise estimated from the draws.
inline double chib_log_evidence(const Target& target, const Partition& partition,
                                std::span<const Trace> chains, std::uint64_t seed, Runner& runner) {
  const double cost = square(target.size()) * static_cast<double>(partition.changes());
  if (!target.model().learns_variance() && (partition.changes() <= 1 || cost <= 1e9)) {
    return chib_exact_log_evidence(target, partition.changes(), runner);
  }
  return partition_log_marginal(target.model(), partition) +
         chib_log_prior_over_posterior(target, partition, chains, seed, runner);
}

}  // namespace dphmm::detail
