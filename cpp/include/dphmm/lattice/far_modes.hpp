// Many brief regimes with little noise can fit as well as a few with much. No one partition of the
// first kind is likely, so the search misses them, and between the two kinds lies a valley that a
// chain seldom crosses. Only a sum over partitions shows them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numeric>
#include <vector>

#include "../runtime/runner.hpp"
#include "../search/search.hpp"
#include "../target/laplace.hpp"
#include "cells.hpp"
#include "mode_mixture.hpp"
#include "sums.hpp"

namespace dphmm::detail {

/// The likeliest alpha and beta under their priors, roughly, that expect regimes of this length.
inline Concentrations expecting(Concentrations at, double length) {
  const double ratio = length - 1;
  if (!at.alpha.prior || !at.beta.prior) {
    const double step = std::log(ratio * at.beta.value / at.alpha.value);
    return at.moved(step, -step);
  }
  at = at.moved(std::log(ratio / at.alpha.value), -std::log(at.beta.value));
  const auto height = [](const Concentrations& x) { return x.log_prior() + x.log_jacobian(); };
  constexpr double step = 0.5;
  constexpr int most_steps = 10;
  for (int i = 0; i < most_steps && height(at.moved(step, step)) > height(at); ++i) {
    at = at.moved(step, step);
  }
  return at;
}

/// The log posterior of all partitions of [first, last) under `rival`, over that of the search's.
/// It bears its share of the priors on alpha, beta and the variance.
inline double log_odds_on(const Search& search, const Target& rival, Index first, Index last,
                          Runner& runner) {
  // Enough ends for brief regimes, and for a few long ones among them.
  constexpr std::size_t beam = 12;
  constexpr double cut_cost = 10;
  constexpr std::size_t cells_per_tick = 256;
  const Cells cells = Cells::finest(first, last);
  BackwardSums sums(rival, cells, cells.size() - 1, 0, cut_cost, beam);
  for (std::size_t cell = cells.size() - 1; cell-- > 0;) {
    if (cell % cells_per_tick == 0) runner.tick();
    sums.step_to(cell);
  }
  Batch batch;
  const auto& edges = search.partition().edges;
  for (auto end = std::ranges::upper_bound(edges, first); end[-1] < last; ++end) {
    batch.add(std::max(end[-1], first), std::min(*end, last));
  }
  const double priors = log_shared_of_logs(rival) - log_shared_of_logs(search.target());
  return sums.log_total() - sum(batch.scores(search.target())) +
         priors * (last - first) / rival.size();
}

/// Half the squared step between each two neighbours in [first, last). It is 0 if one is missing.
inline std::vector<double> pair_scatters(const AnyModel& model, Index first, Index last) {
  std::vector<Index> places(last - first + 1);
  std::iota(places.begin(), places.end(), first);
  std::vector<double> scatters(places.size() - 2);
  model.scatters(places.data(), &places[2], scatters);
  return scatters;
}

/// Whether rounding ties so many neighbours that the model has a mode with a regime for each run
/// of equal values, and next to no variance. That says nothing of changes. If a share p is tied,
/// each tie gains about log(n p) / 2 nats there, and costs about 1 - log p.
inline bool is_coarsely_rounded(const AnyModel& model) {
  // Of n p^3. The two balance at about 7.
  constexpr double most = 0.3;
  // Of the variance: what the prefix sums may leave of a tie.
  constexpr double rounding = 1e-9;
  if (!model.learns_variance()) return false;
  const auto observed = [&](Index t) { return model.log_marginal(t, t + 1) != 0; };
  const auto scatters = pair_scatters(model, 0, model.size());
  const double least = rounding * model.variance().value;
  double ties = 0;
  for (Index t = 0; t + 1 < model.size(); ++t) {
    if (scatters[t] <= least && observed(t) && observed(t + 1)) ties += 1;
  }
  return model.size() * std::pow(ties / static_cast<double>(scatters.size()), 3) > most;
}

/// The variances to try for brief regimes in [first, last): from below the search's, to below that
/// of the closest neighbours, which are likely to share a regime.
inline std::vector<double> lesser_variances(const AnyModel& model, Index first, Index last) {
  constexpr double factor = 0.6;
  constexpr std::size_t most = 12;
  // The lower tercile of chi-squared with one degree of freedom.
  constexpr double tercile = 0.1855;
  const auto [variance, prior] = model.variance();
  if (!prior) return {variance};
  auto scatters = pair_scatters(model, first, last);
  const auto third = scatters.begin() + std::ssize(scatters) / 3;
  std::ranges::nth_element(scatters, third);
  const double least = (*third / tercile + 2 * prior->scale() / model.size()) / 2;
  std::vector<double> variances{factor * variance};
  while (variances.size() < most && factor * variances.back() > least) {
    variances.push_back(factor * variances.back());
  }
  return variances;
}

/// Values for brief regimes that have more than these log odds on [first, last).
inline std::vector<Guess> brief_regimes(const Search& search, Index first, Index last,
                                        double least_log_odds, Runner& runner) {
  // Lengths beyond the shortest, for each variance in turn: less noise lets briefer regimes show.
  // At the first, regimes of up to 20 points do, and plain noise falls behind fast.
  constexpr std::array beyond_shortest{3.0, 2.0, 1.2};
  Target rival = search.target();
  std::vector<Guess> guesses;
  std::size_t tried = 0;
  for (const double variance : lesser_variances(rival.model(), first, last)) {
    const double length =
        rival.min_length() + beyond_shortest[std::min(tried++, beyond_shortest.size() - 1)];
    const Concentrations concentrations = expecting(search.target().concentrations(), length);
    if (2 * length > last - first || !concentrations.in_range()) continue;
    rival.set_concentrations(concentrations);
    rival.tabulate(last - first);
    rival.model().set_variance(variance);
    if (log_odds_on(search, rival, first, last, runner) > least_log_odds) {
      const auto regimes = static_cast<Index>(rival.size() / length);
      guesses.push_back({rival, Partition::equidistant(regimes, rival.size())});
    }
  }
  return guesses;
}

/// A mixture over the posterior, if that has mass far from the search's estimates. Otherwise null.
inline std::shared_ptr<const ModeMixture> far_modes(const Search& search, Runner& runner) {
  // Most series are cleared by so many points from their middle.
  constexpr Index excerpt = 256;
  // Brief regimes are tried at few lengths, which costs them nats in proportion to the points.
  constexpr double points_per_nat = 12;
  constexpr double most_nats = 14;
  constexpr double longest_series = 20'000;
  constexpr Index shortest_series = 8;
  // The other chains serve unless this share lies more than so many SDs away.
  constexpr double least_share = 0.005;
  constexpr double far = 6;
  const Target& target = search.target();
  const Index n = target.size();
  const double size = n * square(static_cast<double>(target.model().cost()));
  if (!target.learns_anything() || n < shortest_series || size > longest_series) return {};
  const Index first = std::max(n - excerpt, 0) / 2;
  const double allowance = std::min(n / points_per_nat, most_nats);
  auto starts = brief_regimes(search, first, std::min(first + excerpt, n), -allowance, runner);
  if (starts.empty() || is_coarsely_rounded(target.model())) return {};
  // On a longer series the mixture takes long to build, so they must come as near on all of it.
  if (n > excerpt) starts = brief_regimes(search, 0, n, -allowance, runner);
  if (starts.empty()) return {};
  starts.push_back({target, search.partition()});
  starts.push_back({target, {{0, n}}});
  estimate_shared(starts.back().target, starts.back().partition);
  auto mixture = std::make_shared<const ModeMixture>(starts, runner);
  return mixture->share_beyond(far, log_values(target)) > least_share ? mixture : nullptr;
}

}  // namespace dphmm::detail
