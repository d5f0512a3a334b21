// The changes to report, from the draws alone: the places where most of them have a boundary.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <iterator>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "../numerics/math.hpp"
#include "../trace.hpp"

namespace dphmm::detail {

/// Takes ever wider stretches. One in which enough draws have a boundary is a change, and accounts
/// for one boundary of each draw that has any near it.
class Clusters {
 public:
  Clusters(std::span<const Trace> chains, Index n, Index min_length)
      : min_length_(min_length), found_{0, n} {
    std::vector<std::span<const Index>> draws;
    for (const Trace& chain : chains) {
      for (std::size_t draw = 0; draw < chain.size(); ++draw) {
        // A run of equal draws is kept once.
        if (draws.empty() || !std::ranges::equal(draws.back(), chain.partition(draw))) {
          draws.push_back(chain.partition(draw));
          shares_.push_back(0);
          for (const Index t : draws.back()) visits_.push_back({t, draws.size() - 1});
        }
        shares_.back() += 1;
      }
    }
    const double total = sum(shares_);
    for (double& share : shares_) share /= total;
    std::ranges::stable_sort(visits_, {}, &Visit::at);
    for (Index width = 0; width <= n / widest_one_in || width <= 2;
         width = width + 1 + (width / 2)) {
      take(width);
    }
  }

  [[nodiscard]] std::vector<Index> changepoints() const {
    return {std::next(found_.begin()), std::prev(found_.end())};
  }

 private:
  /// A change is reported only if it is clearly likelier than not. Three chains in four are enough,
  /// whatever the rounding.
  static constexpr double least_share = 0.7499;
  /// A boundary that could be anywhere says that there is a wander, and not where.
  static constexpr Index widest_one_in = 4;
  /// A place that has this much of a cluster is its place. Otherwise that is the median.
  static constexpr double sharp = 0.3;

  struct Visit {
    Index at;
    std::size_t draw;
    bool taken = false;
  };

  /// Each stretch of this width that begins at a boundary and has enough draws, the best first.
  [[nodiscard]] std::vector<std::pair<double, Index>> stretches(Index width) const {
    std::vector<std::pair<double, Index>> result;
    std::vector<int> inside(shares_.size());
    double share = 0;
    for (std::size_t first = 0, end = 0; first < visits_.size(); ++first) {
      for (; end < visits_.size() && visits_[end].at <= visits_[first].at + width; ++end) {
        if (inside[visits_[end].draw]++ == 0) share += shares_[visits_[end].draw];
      }
      const bool begins = first == 0 || visits_[first - 1].at < visits_[first].at;
      if (begins && share >= least_share) result.emplace_back(share, visits_[first].at);
      if (--inside[visits_[first].draw] == 0) share -= shares_[visits_[first].draw];
    }
    std::ranges::sort(result, std::greater{});
    return result;
  }

  /// For each draw that has any free boundary in [low, high], the one nearest to `centre`. In
  /// order.
  std::vector<Visit*> nearest(Index low, Index high, Index centre) {
    std::vector<Visit*> chosen(shares_.size());
    auto visit = std::ranges::lower_bound(visits_, low, {}, &Visit::at);
    for (; visit != visits_.end() && visit->at <= high; ++visit) {
      Visit*& best = chosen[visit->draw];
      if (!visit->taken &&
          (best == nullptr || std::abs(visit->at - centre) < std::abs(best->at - centre))) {
        best = &*visit;
      }
    }
    std::erase(chosen, nullptr);
    std::ranges::sort(chosen);
    return chosen;
  }

  [[nodiscard]] double share_of(std::span<Visit* const> visits) const {
    double total = 0;
    for (const Visit* visit : visits) total += shares_[visit->draw];
    return total;
  }

  [[nodiscard]] Index place_of(std::span<Visit* const> cluster) const {
    const double total = share_of(cluster);
    Index median = 0;
    Index mode = 0;
    double most = 0;
    double before = 0;
    for (auto first = cluster.begin(); first != cluster.end();) {
      const auto end =
          std::find_if(first, cluster.end(), [&](const Visit* x) { return x->at != (*first)->at; });
      const double share = share_of({first, end});
      if (before < total / 2) median = (*first)->at;
      if (share > most) mode = (*first)->at;
      most = std::max(most, share);
      before += share;
      first = end;
    }
    return most >= sharp * total ? mode : median;
  }

  void take(Index width) {
    for (const auto& [unused, low] : stretches(width)) {
      // It may not reach across a change that has been found.
      const auto next = found_.lower_bound(low);
      const Index high = std::min(low + width, *next - 1);
      const Index centre = low + ((high - low) / 2);
      if (share_of(nearest(low, high, centre)) < least_share) continue;
      const Index before = *std::prev(next);
      if (*next - before < 2 * min_length_) continue;
      const Index reach = width + 2;
      const auto cluster =
          nearest(std::max(low - reach, before + 1), std::min(high + reach, *next - 1), centre);
      found_.insert(std::clamp(place_of(cluster), before + min_length_, *next - min_length_));
      for (Visit* visit : cluster) visit->taken = true;
    }
    std::erase_if(visits_, [](const Visit& visit) { return visit.taken; });
  }

  Index min_length_;
  std::set<Index> found_;  ///< With both ends of the series.
  std::vector<double> shares_;
  std::vector<Visit> visits_;
};

}  // namespace dphmm::detail
