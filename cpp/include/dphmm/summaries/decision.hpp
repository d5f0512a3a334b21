// From draws to the one partition that is reported.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "../runtime/runner.hpp"
#include "../search/search.hpp"
#include "../target/target.hpp"
#include "../trace.hpp"

namespace dphmm::detail {

/// Up to this many visited boundaries, trying every subset costs little more than the beam.
inline constexpr std::size_t exhaustive_up_to = 32;

/// Sets alpha, beta and the model's hyperparameters to their posterior medians.
inline void set_to_medians(Target& target, std::span<const Trace> chains) {
  std::size_t draws = 0;
  for (const Trace& chain : chains) draws += chain.size();
  std::vector<double> values(draws);
  const auto median_of = [&](std::vector<double> Trace::* member, std::size_t column,
                             std::size_t width) {
    const double first = (chains[0].*member)[column];
    bool varies = false;
    auto value = values.begin();
    for (const Trace& chain : chains) {
      const std::vector<double>& all = chain.*member;
      for (std::size_t i = column; i < all.size(); i += width) {
        varies |= all[i] != first;
        *value++ = all[i];
      }
    }
    return varies ? median(values) : first;
  };
  const double alpha = median_of(&Trace::alpha, 0, 1);
  target.set_concentrations(target.concentrations().with(alpha, median_of(&Trace::beta, 0, 1)));
  std::vector<double> medians(target.model().hyperparameters().size());
  for (std::size_t i = 0; i < medians.size(); ++i) {
    medians[i] = median_of(&Trace::hyperparameters, i, medians.size());
  }
  target.model().set_hyperparameters(medians);
}

/// What the changes must earn, in nats.
inline double price(const Partition& partition) {
  // A change is reported only if it is clearly likelier than not: e times, at one nat.
  constexpr double per_change = 1;
  // The two edges of a regime up to this long are one event, and pay once.
  constexpr Index longest_bump = 8;
  double total = 0;
  for (std::size_t i = 1; i <= partition.changes(); ++i) {
    total += per_change;
    if (i < partition.changes() && partition.length(i) <= longest_bump) ++i;
  }
  return total;
}

/// The reported partition: the most probable one among the sorted `candidates`.
///
/// That undervalues a change whose place is uncertain, and a learned alpha or beta favours
/// whichever count it was set for. So where either is learned and changes are few, the best
/// partitions of neighbouring sizes are weighed by the mass near them, and each change must earn
/// its place.
inline Partition decide(const Target& target, std::span<const Index> candidates, bool exhaustive,
                        Runner& runner) {
  // With more changes, one more or fewer hardly moves the estimates of alpha and beta.
  constexpr std::size_t most_weighed = 32;
  // Nats for each boundary: small, so that the rivals differ in their doubtful changes only.
  constexpr std::array bonuses{1.0, 2.0, -1.0, -2.5};
  Polish polish;
  const auto best_with = [&](double bonus) {
    Partition partition = best_subset(target, candidates, bonus, runner, exhaustive);
    polish(target, partition, runner);
    return partition;
  };
  Partition best = best_with(0);
  if (!target.concentrations().learned() || best.changes() > most_weighed) return best;
  std::vector<Partition> rivals{best};
  for (const double bonus : bonuses) {
    Partition rival = best_with(bonus);
    if (std::ranges::find(rivals, rival) == rivals.end()) rivals.push_back(std::move(rival));
  }
  if (rivals.size() == 1) return best;
  double most = -infinity;
  for (const Partition& rival : rivals) {
    Target own = target;
    estimate_shared(own, rival);
    const double worth = log_mass_near(own, rival, runner) - price(rival);
    if (worth > most) {
      most = worth;
      best = rival;
    }
  }
  return best;
}

/// The boundaries of the search's partition, and of each chain's best and evenly spaced draws.
inline std::vector<Index> visited_boundaries(const Partition& searched,
                                             std::span<const Trace> chains) {
  // About this many regimes are taken from the spaced draws, so that the decision stays cheap.
  constexpr std::size_t budget = 64;
  std::vector<Index> visited(searched.changepoints().begin(), searched.changepoints().end());
  const std::size_t per_chain =
      std::max<std::size_t>(1, budget / (chains.size() * searched.regimes()));
  for (const Trace& chain : chains) {
    const std::size_t stride = std::max<std::size_t>(1, chain.size() / per_chain);
    const auto add = [&](std::span<const Index> draw) {
      visited.insert(visited.end(), draw.begin(), draw.end());
    };
    for (std::size_t draw = stride - 1; draw < chain.size(); draw += stride) {
      add(chain.partition(draw));
    }
    add(chain.partition(std::ranges::max_element(chain.log_posterior) -
                        chain.log_posterior.begin()));
  }
  sort_unique(visited);
  return visited;
}

/// The data cannot place a change within a gap, so it is reported at the first point after the gap.
inline void skip_gaps(const Target& target, Partition& partition) {
  auto& edges = partition.edges;
  // A missing point's log marginal is 0, but for rounding.
  constexpr double rounding = 1e-11;
  const auto no_data = [&](Index t) {
    return std::abs(target.model().log_marginal(t, t + 1)) < rounding;
  };
  for (std::size_t i = partition.changes(); i > 0; --i) {
    while (edges[i + 1] - edges[i] > target.min_length() && no_data(edges[i])) ++edges[i];
  }
}

/// For samplers whose count is not the posterior's: the commonest count, and the commonest place of
/// each change among the draws with it. Medians stand in if those places are out of order.
inline Partition most_frequent(Index n, std::span<const Trace> chains) {
  std::vector<Index> values;
  const auto sorted_mode = [&] {
    std::ranges::sort(values);
    Index mode = 0;
    std::ptrdiff_t longest = 0;
    for (auto it = values.begin(); it != values.end();) {
      const auto end = std::upper_bound(it, values.end(), *it);
      if (end - it > longest) {
        longest = end - it;
        mode = *it;
      }
      it = end;
    }
    return mode;
  };
  std::vector<std::span<const Index>> draws;
  for (const Trace& chain : chains) {
    for (std::size_t draw = 0; draw < chain.size(); ++draw) {
      draws.push_back(chain.partition(draw));
      values.push_back(static_cast<Index>(draws.back().size()));
    }
  }
  const auto count = static_cast<std::size_t>(sorted_mode());
  std::erase_if(draws, [&](std::span<const Index> draw) { return draw.size() != count; });
  std::vector<Index> modes;
  std::vector<Index> medians;
  for (std::size_t i = 0; i < count; ++i) {
    values.clear();
    for (const auto& draw : draws) values.push_back(draw[i]);
    modes.push_back(sorted_mode());
    medians.push_back(values[values.size() / 2]);
  }
  const bool ordered = std::ranges::adjacent_find(modes, std::greater_equal{}) == modes.end();
  return Partition::of(ordered ? modes : medians, n);
}

}  // namespace dphmm::detail
