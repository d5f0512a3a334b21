#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../runtime/runner.hpp"
#include "../search/profile.hpp"
#include "../search/search.hpp"
#include "../target/target.hpp"
#include "intensity.hpp"
#include "window.hpp"

namespace dphmm::detail {

struct Span {
  Index start;
  Index end;
};

/// Where the moves make their proposals. It is learned from the search and then frozen, as in
/// Benson and Friel (2018), so it affects how fast the chains mix and never what they converge to.
class Guide {
 public:
  Guide(const Search& search, Runner& runner) {
    const Target& target = search.target();
    const Partition& best = search.partition();
    partitions_.assign(1 + rivals.size(), best);
    const auto find_rival = [&](std::size_t i) {
      partitions_[i + 1] = search.rival(rivals[i].bonus, runner);
    };
    runner.for_each(rivals.size(), find_rival, !few(best.changes()));
    few_ = few(best.changes());
    firm_spans_.resize(best.changes());
    windows_.resize(best.changes() + 1);
    Window& last = windows_.back();
    last.start = last.end = last.low = last.high = target.size();

    const auto floor_mass =
        base_floor_mass + floor_mass_per_change * static_cast<float>(best.changes());
    const Steps floor{{1, floor_mass / static_cast<float>(target.size())}, {target.size(), 0}};
    Steps extras = added(floor, boundary_steps(target, best, runner));
    std::erase_if(firm_spans_, [](Span span) { return span.end == 0; });
    firm_spans_.push_back({target.size(), target.size()});
    for (std::size_t i = 0; i < rivals.size(); ++i) {
      extras = added(extras, rival_steps(target, partitions_[i + 1], best, rivals[i].mass, runner));
    }
    intensity_ = Intensity(added(birth_steps(target, best, runner), extras));
  }

  /// With few changes a sweep is cheap, and is made more thorough.
  [[nodiscard]] bool few_changes() const { return few_; }

  /// In order and disjoint. The last is empty, and lies at the end of the series.
  [[nodiscard]] const std::vector<Window>& windows() const { return windows_; }
  /// Those of the windows that almost surely hold a change, with the same last one.
  [[nodiscard]] const std::vector<Span>& firm_spans() const { return firm_spans_; }
  [[nodiscard]] const Intensity& intensity() const { return intensity_; }

  /// Chains start from partitions with more and with fewer changes than the best, and anywhere in
  /// the windows, so that their agreement means something.
  [[nodiscard]] Partition start(std::size_t chain, Index min_length, Rng& rng) const {
    Partition partition = partitions_[chain % starting_partitions];
    auto& edges = partition.edges;
    auto window = windows_.begin();
    for (std::size_t i = 1; i + 1 < edges.size(); ++i) {
      while (window->end <= edges[i]) ++window;
      if (!window->contains(edges[i])) continue;
      const Index t = window->start + rng.below(window->end - window->start);
      if (t - edges[i - 1] >= min_length && edges[i + 1] - t >= min_length) edges[i] = t;
    }
    return partition;
  }

 private:
  /// A mass is the expected number of proposals in a sweep.
  struct Rival {
    double bonus;  ///< Nats added for each boundary.
    double mass;   ///< For each of its boundaries that the best partition lacks.
  };

  static constexpr std::array<Rival, 3> rivals{{
      {3.0, 1.0},   // Lenient: has the doubtful changes, which the chains often visit.
      {-6.0, 0.5},  // Strict: shows which changes are firm, and what stands in for the others.
      {5.5, 0.15},  // Far-fetched: has changes that are rarely kept, so are rarely proposed.
  }};
  /// The best and the first two rivals. The last is too far-fetched to leave in a warm-up.
  static constexpr std::size_t starting_partitions = 3;
  /// Spread evenly, so that a change can appear anywhere, whatever the search missed.
  static constexpr float base_floor_mass = 0.4F;
  /// The floor grows with the changes, but stays a small part of a sweep's cost.
  static constexpr float floor_mass_per_change = 0.004F;
  /// Up to this many changes, a sweep is cheap enough to run every move, and threads do not pay.
  static constexpr std::size_t few_up_to = 32;

  static bool few(std::size_t changes) { return changes <= few_up_to; }

  /// Appends the profile as a rate with total `mass`, less its faint parts and those in `hole`.
  static void append(Steps& steps, const Profile& profile, double mass, const Window& hole = {}) {
    // A part with less mass would hardly ever be drawn, and only lengthen the intensity's tables.
    constexpr double faint = 1e-5;
    const auto knots = profile.knots();
    for (std::size_t i = 0; i < knots.size(); ++i) {
      const double part = mass * knots[i].mass / profile.mass();
      const bool shown = part > faint && !hole.contains(knots[i].at);
      const auto rate = static_cast<float>(shown ? part / (profile.end_of(i) - knots[i].at) : 0);
      if (shown || (!steps.empty() && steps.back().value > 0)) steps.push_back({knots[i].at, rate});
    }
    if (!steps.empty() && steps.back().value > 0) steps.push_back({knots.back().at + 1, 0});
  }

  /// Calls fill(i, profile, steps) for each boundary, and adds up their steps.
  template <class Fill>
  static Steps collect(std::size_t count, Runner& runner, const Fill& fill) {
    // A boundary's profile overlaps its neighbours' only, so the odd and the even are kept apart.
    constexpr std::size_t layers = 2;
    std::vector<Steps> parts((count / regimes_per_task + 1) * layers);
    runner.for_ranges(count, regimes_per_task, [&](std::size_t first, std::size_t last) {
      Profile profile;
      for (std::size_t i = first; i < last; ++i) {
        fill(i, profile, parts[first / regimes_per_task * layers + i % layers]);
      }
    });
    return total_of(parts, layers);
  }

  /// Parts that are `layers` apart must be in order, and not overlap.
  static Steps total_of(const std::vector<Steps>& parts, std::size_t layers) {
    Steps total;
    for (std::size_t layer = 0; layer < layers; ++layer) {
      Steps joined;
      for (std::size_t i = layer; i < parts.size(); i += layers) {
        joined.insert(joined.end(), parts[i].begin(), parts[i].end());
      }
      total = total.empty() ? std::move(joined) : added(total, joined);
    }
    return total;
  }

  static bool has_boundary_in(const Partition& partition, Index start, Index end) {
    return *std::ranges::lower_bound(partition.edges, start) < end;
  }

  /// A new boundary is proposed a little more often than the posterior would keep it.
  static Steps birth_steps(const Target& target, const Partition& best, Runner& runner) {
    // Above 1, as a boundary cannot be kept more often than it is in the pool.
    constexpr double mass_per_odds = 2;
    // More proposals in one regime would mostly compete for the same change.
    constexpr double most_mass = 1.5;
    // Keeps exp() finite, and is far past where most_mass takes over.
    constexpr double most_log_odds = 10;
    std::vector<Steps> parts(best.regimes() / regimes_per_task + 1);
    profile_regimes(target, best, runner, [&](std::size_t i, const Profile& profile, double whole) {
      const double odds = std::exp(std::min(profile.log_total() - whole, most_log_odds));
      append(parts[i / regimes_per_task], profile, std::min(mass_per_odds * odds, most_mass));
    });
    return total_of(parts, 1);
  }

  /// Also builds the windows. A firm boundary needs proposals only at rival places.
  Steps boundary_steps(const Target& target, const Partition& best, Runner& runner) {
    // At these log odds a boundary is absent from 1 draw in 400, so Pool may mostly pass it by.
    constexpr double firm_log_odds = 6;
    // A place outside a firm window is proposed about as often as the posterior holds it.
    constexpr double firm_mass = 1;
    // A doubtful boundary, once removed, is offered again in most sweeps.
    constexpr double doubtful_mass = 1.2;
    const auto& edges = best.edges;
    return collect(best.changes(), runner, [&](std::size_t i, Profile& profile, Steps& steps) {
      profile.of_boundary(target, edges[i], edges[i + 1], edges[i + 2]);
      const Index low = i == 0 ? 1 : (edges[i] + edges[i + 1]) / 2 + 1;
      const Index high =
          i + 1 == best.changes() ? target.size() : (edges[i + 1] + edges[i + 2]) / 2 + 1;
      const Window& window = windows_[i] = Window(profile, low, high);
      const auto keeps = [&](const Partition& rival) {
        return has_boundary_in(rival, window.start, window.end);
      };
      if (std::ranges::all_of(partitions_, keeps) &&
          profile.log_total() > firm_log_odds + target.score(edges[i], edges[i + 2])) {
        firm_spans_[i] = {window.start, window.end};
        append(steps, profile, firm_mass, window);
      } else {
        append(steps, profile, doubtful_mass);
      }
    });
  }

  /// Proposals for the boundaries that a rival partition has, or needs if it lacks one of the best.
  Steps rival_steps(const Target& target, const Partition& rival, const Partition& best,
                    double mass, Runner& runner) const {
    // A lenient rival of a short series has many more boundaries, which would crowd the pool. So
    // they share the mass of this many, and of this many more for each change of the best.
    constexpr double base_room = 2;
    constexpr double room_per_change = 0.5;
    const auto& edges = rival.edges;
    const double surplus =
        static_cast<double>(rival.changes()) - static_cast<double>(best.changes());
    const double room = base_room + room_per_change * static_cast<double>(best.changes());
    mass /= std::max(1.0, surplus / room);
    return collect(rival.changes(), runner, [&](std::size_t i, Profile& profile, Steps& steps) {
      if (has_boundary_in(best, edges[i + 1], edges[i + 1] + 1)) return;
      profile.of_boundary(target, edges[i], edges[i + 1], edges[i + 2]);
      append(steps, profile, mass);
    });
  }

  std::vector<Partition> partitions_;  ///< The best partition, then its rivals.
  std::vector<Window> windows_;
  std::vector<Span> firm_spans_;
  Intensity intensity_;
  bool few_ = true;
};

}  // namespace dphmm::detail
