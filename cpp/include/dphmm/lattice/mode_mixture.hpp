// A proposal for a posterior with several modes in alpha, beta and the variance. It is a mixture
// that grows where the posterior has mass that it lacks, much as in incremental mixture importance
// sampling (Raftery and Bao 2010).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <deque>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "../runtime/runner.hpp"
#include "../search/search.hpp"
#include "../target/laplace.hpp"
#include "cells.hpp"
#include "lattice.hpp"
#include "paths.hpp"

namespace dphmm::detail {

/// A partition, and a target whose alpha, beta and variance suit it.
struct Guess {
  Target target;
  Partition partition;
};

/// Each component has values of alpha, beta and the variance, and a lattice for them. That has a
/// cell for every position, so it is all but exact, and its mass is their marginal likelihood.
class ModeMixture {
 public:
  struct Component {
    Laplace laplace;
    std::unique_ptr<Lattice> lattice;
    double height;  ///< The log posterior density of its values, with the partition summed out.
    std::size_t changes;
    double log_share = 0;
  };

  /// It covers the modes that the starts lead up to. That does not depend on the seed.
  ModeMixture(std::span<const Guess> starts, Runner& runner)
      : cells_(Cells::finest(0, starts[0].target.size())) {
    for (const Guess& start : starts) grow_from(start, runner);
    std::erase_if(components_, [](const Component& component) { return !component.lattice; });
    // Where components crowd, each takes less.
    for (const Component& own : components_) {
      double crowding = -infinity;
      for (const Component& other : components_) {
        crowding = log_add(crowding, other.laplace.log_density(own.laplace.mode()));
      }
      shares_.push_back(own.height - crowding);
    }
    normalize(shares_);
    for (std::size_t i = 0; i < shares_.size(); ++i) {
      components_[i].log_share = std::log(shares_[i]);
    }
  }
  ModeMixture(const ModeMixture&) = delete;
  ModeMixture& operator=(const ModeMixture&) = delete;
  ~ModeMixture() = default;

  [[nodiscard]] std::span<const Component> components() const { return components_; }
  [[nodiscard]] std::span<const double> shares() const { return shares_; }

  /// In the partitions that are typical of any component.
  [[nodiscard]] std::size_t most_changes() const {
    return std::ranges::max_element(components_, {}, &Component::changes)->changes;
  }

  /// Of the components that lie more than so many of their SDs from the values.
  [[nodiscard]] double share_beyond(double distance, const LogValues& values) const {
    double total = 0;
    for (std::size_t i = 0; i < shares_.size(); ++i) {
      if (components_[i].laplace.distance(values) > distance) total += shares_[i];
    }
    return total;
  }

 private:
  /// The least distance between components, in SDs. About half the proposals are then accepted.
  static constexpr double spacing = 1.5;
  /// Nats below the highest at which a component is dropped.
  static constexpr double depth = 8;
  /// Bounds the time, for each start.
  static constexpr std::size_t most_tried = 100;

  /// The partitions that a component draws suggest values for others. Those of the components that
  /// are near the top are followed up, and those of the highest so far on the way from this start.
  void grow_from(const Guess& start, Runner& runner) {
    const std::size_t most = components_.size() + most_tried;
    const Partition whole{{0, start.target.size()}};
    double highest_on_the_way = -infinity;
    for (std::deque<Guess> pending{start}; !pending.empty() && components_.size() < most;) {
      auto [target, partition] = std::move(pending.back());
      pending.pop_back();
      const auto covers = [values = log_values(target)](const Component& component) {
        return component.laplace.distance(values) < spacing;
      };
      if (std::ranges::any_of(components_, covers)) continue;
      target.tabulate(cells_.size());
      auto lattice = std::make_unique<Lattice>(target, cells_, whole, 0, runner);
      const double height = lattice->log_mass() + log_shared_of_logs(target);
      top_ = std::max(top_, height);
      if (height > std::min(top_ - depth, highest_on_the_way)) {
        // A climb goes on at once, and what is left behind waits.
        const bool climbing = height > highest_on_the_way;
        for (Guess& next : suggested(target, *lattice)) {
          pending.insert(climbing ? pending.end() : pending.begin(), std::move(next));
        }
      }
      highest_on_the_way = std::max(highest_on_the_way, height);
      components_.push_back(
          {Laplace(target, partition), std::move(lattice), height, partition.changes()});
      for (Component& component : components_) {
        if (!(component.height > top_ - depth)) component.lattice.reset();
      }
    }
  }

  /// By draws from the whole range of counts, as the fewest and the most changes lead farthest.
  std::vector<Guess> suggested(const Target& target, const Lattice& lattice) {
    constexpr std::size_t count = 72;
    std::vector<Partition> drawn(count);
    Paths paths;
    std::vector<float> probabilities;
    for (Partition& partition : drawn) paths.next(lattice, rng_, partition, probabilities);
    std::ranges::stable_sort(drawn, {}, &Partition::changes);
    std::vector<Guess> estimates;
    for (const std::size_t rank : {54, 18, 71, 0, 67, 4, 36}) {
      estimates.push_back({target, std::move(drawn[rank])});
      estimate_shared(estimates.back().target, estimates.back().partition);
    }
    return estimates;
  }

  Cells cells_;
  Rng rng_{0};
  double top_ = -infinity;
  std::vector<Component> components_;
  std::vector<double> shares_;
};

}  // namespace dphmm::detail
