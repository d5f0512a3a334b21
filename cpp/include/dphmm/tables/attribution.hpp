// Which members moved at which changes, and the histories that follow from that.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "../options.hpp"
#include "../runtime/runner.hpp"
#include "../search/search.hpp"
#include "product_model.hpp"

namespace dphmm::detail {

inline double cut_gain(const AnyModel& model, Index start, Index at, Index end) {
  return model.log_marginal(start, at) + model.log_marginal(at, end) -
         model.log_marginal(start, end);
}

/// The changes at which one member is taken to have moved, and its gain at every change, between
/// the nearest of those on each side.
struct Attribution {
  Partition own;
  std::vector<double> gains;

  /// From all the changes, each is kept or dropped in turn given the others, a few times over.
  Attribution(const AnyModel& member, const Partition& shared) : gains(shared.changes()) {
    // Nats. A little below even odds, as the prior mostly expects a member to stay.
    constexpr double least_gain = 1;
    constexpr int most_rounds = 6;
    const auto& edges = shared.edges;
    own = shared;
    for (int round = 0; round < most_rounds; ++round) {
      Partition kept{{0}};
      for (std::size_t k = 1; k + 1 < edges.size(); ++k) {
        const Index end = *std::ranges::upper_bound(own.edges, edges[k]);
        gains[k - 1] = cut_gain(member, kept.edges.back(), edges[k], end);
        if (gains[k - 1] > least_gain) kept.edges.push_back(edges[k]);
      }
      kept.edges.push_back(edges.back());
      if (std::exchange(own, kept) == kept) break;
    }
  }
};

/// A member forgets what came before each of its own changes, but only some way after it. Sooner,
/// a boundary just past the change would gain by predicting from the few points between.
inline History history_of(const AnyModel& member, const Partition& own) {
  // Nats that a boundary must lose by lying that far past the change: more than it could gain.
  constexpr double loss = 12;
  // About what the new parameters cost, which the gain is net of.
  constexpr double price = 3;
  History history;
  const auto& edges = own.edges;
  for (std::size_t k = 1; k + 1 < edges.size(); ++k) {
    const double gain = std::max(cut_gain(member, edges[k - 1], edges[k], edges[k + 1]), 0.0);
    const double points = 1 / (1.0 / own.length(k - 1) + 1.0 / own.length(k));
    const double from = edges[k] + std::ceil(loss * points / (gain + price));
    if (from >= edges.back()) continue;
    while (!history.from.empty() && history.from.back() >= from) {
      history.from.pop_back();
      history.since.pop_back();
    }
    history.from.push_back(static_cast<Index>(from));
    history.since.push_back(edges[k]);
  }
  return history;
}

/// Histories for a scan: each member forgets at once, and also where many others do. A member that
/// remembers past a faint change predicts a little amiss; summed over many members, a scan would
/// take that for signs of further changes.
inline std::vector<History> prompt(std::vector<History> histories) {
  const std::size_t many = std::max<std::size_t>(histories.size() / 8, 3);
  std::map<Index, std::size_t> members_at;
  std::vector<Index> common;
  for (const History& history : histories) {
    for (const Index t : history.since) {
      if (++members_at[t] == many) common.push_back(t);
    }
  }
  for (auto& [from, since] : histories) {
    since.insert(since.end(), common.begin(), common.end());
    sort_unique(since);
    from = since;
    for (Index& start : from) ++start;
  }
  return histories;
}

/// The search of one member of several, alone. It also settles a variance that the member learns.
inline Partition search_alone(OwnedModel& member, std::size_t members) {
  const Options options{.threads = 1};
  Runner runner(options);
  const Search search({*member, options}, runner);
  // A variance that is fixed after a cut overrates that cut. This factor gives a cut at the edge of
  // belief the gain that it has with the variance unknown.
  const double n = member->size();
  const double edge = 2 * (3 + std::log(n * static_cast<double>(members))) / n;
  const bool cut = member->learns_variance() && search.partition().changes() > 0;
  member->set_variance(search.target().model().variance().value *
                       (cut ? std::expm1(edge) / edge : 1));
  return search.partition();
}

/// The members with their histories: first from each one's own search, and then from searches of
/// them all, which also find what no member shows alone.
inline ProductModel joined(ProductModel::Members members, const Options& options) {
  // In a longer series, a change that no member shows alone is too small to mislead its memory.
  constexpr Index long_series = 1 << 17;
  require(!members.empty(), "there are no columns to fit");
  const int most_rounds = members.size() > 1 && members.front()->size() <= long_series ? 2 : 0;
  Runner runner(options);
  std::vector<History> histories(members.size());
  runner.for_each(members.size(), [&](std::size_t j) {
    histories[j] = history_of(*members[j], search_alone(members[j], members.size()));
  });
  ProductModel product(std::move(members));
  product.set_histories(prompt(histories));
  product.set_candidates(Scan({Erased(product), {}}).candidates(runner));
  product.set_histories(histories);
  for (int round = 0; round < most_rounds; ++round) {
    const Search search({Erased(product), {.min_length = options.min_length}}, runner);
    std::size_t before = 0;
    std::size_t after = 0;
    for (std::size_t j = 0; j < histories.size(); ++j) {
      const AnyModel& member = *product.members()[j];
      before += histories[j].from.size();
      histories[j] = history_of(member, Attribution(member, search.partition()).own);
      after += histories[j].from.size();
    }
    product.set_histories(histories);
    if (after <= before + before / 8) break;
  }
  return product;
}

}  // namespace dphmm::detail
