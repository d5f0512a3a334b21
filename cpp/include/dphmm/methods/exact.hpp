#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include "../options.hpp"
#include "../result.hpp"
#include "../runtime/recording.hpp"
#include "../runtime/runner.hpp"
#include "../summaries/changes.hpp"
#include "../summaries/decision.hpp"
#include "exact_grid.hpp"

namespace dphmm::detail {

inline void add_scaled(std::vector<double>& total, const std::vector<double>& part, double weight) {
  total.resize(std::max(total.size(), part.size()));
  for (std::size_t i = 0; i < part.size(); ++i) {
    total[i] = std::min(total[i] + weight * part[i], 1.0);
  }
}

inline void require_summable(const Target& target) {
  require(target.size() <= 20'000,
          R"(method "exact" takes at most 20,000 points: use method "mcmc")");
  require(target.size() <= 2'000 || !target.learns_anything(),
          R"(method "exact" learns alpha, beta or variance on at most 2,000 points: give numbers )"
          R"(for them, or use method "mcmc")");
}

inline Result fit_exact(const AnyModel& model, const Options& options) {
  using Drawn = ExactSums::Drawn;
  const Index n = model.size();
  validate(options, n);
  Target target(model, options);
  require_summable(target);
  Runner runner(options);
  require_room(options, 0, model.hyperparameters().size());
  const ExactGrid grid(target, runner);
  const auto& nodes = grid.nodes();
  const auto heaviest = std::ranges::max_element(grid.weights()) - grid.weights().begin();
  std::vector<Index> everywhere(n - 1);
  std::iota(everywhere.begin(), everywhere.end(), 1);
  const Partition best = decide(nodes[heaviest].target(), everywhere, true, runner);
  require_room(options, 3 * best.changes() + 16, model.hyperparameters().size());

  Rng rng(options.seed);
  std::vector<double> cumulative(nodes.size());
  std::partial_sum(grid.weights().begin(), grid.weights().end(), cumulative.begin());
  std::vector<std::size_t> node_of(static_cast<std::size_t>(options.chains) * options.draws);
  std::vector<std::vector<Drawn>> draws(nodes.size());
  for (std::size_t& node : node_of) {
    node = std::ranges::lower_bound(cumulative, rng.uniform() * cumulative.back()) -
           cumulative.begin();
    draws[node].emplace_back();
  }
  std::vector<ExactProbabilities> parts(nodes.size());
  runner.for_each(nodes.size(), [&](std::size_t i) {
    runner.set_fraction(static_cast<double>(i) / static_cast<double>(nodes.size()));
    Rng stream(options.seed, 1 + i);
    parts[i] = nodes[i].probabilities(draws[i], !target.learns_anything(), stream, runner);
  });

  Result result;
  result.size = n;
  result.log_evidence = grid.log_evidence();
  ExactProbabilities& exact = result.exact.emplace();
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    add_scaled(exact.change, parts[i].change, grid.weights()[i]);
    add_scaled(exact.count, parts[i].count, grid.weights()[i]);
    add_scaled(exact.ordinal, parts[i].ordinal, grid.weights()[i]);
  }
  result.chains.resize(options.chains);
  for (std::size_t i = 0; i < node_of.size(); ++i) {
    const Drawn& draw = draws[node_of[i]].back();
    record(result.chains[i / options.draws],
           Draw::of(nodes[node_of[i]].target(), draw.changepoints, draw.log_posterior));
    draws[node_of[i]].pop_back();
  }
  result.changes = summarize_changes(best.changepoints(), n, result.chains, runner);
  return result;
}

}  // namespace dphmm::detail
