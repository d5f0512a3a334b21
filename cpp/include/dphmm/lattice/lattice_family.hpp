#pragma once

#include <array>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "../runtime/runner.hpp"
#include "../search/search.hpp"
#include "../target/target.hpp"
#include "cells.hpp"
#include "hidden_bumps.hpp"
#include "hyperparameter_grid.hpp"
#include "lattice.hpp"
#include "lattice_mixture.hpp"
#include "paths.hpp"
#include "prior_ratio.hpp"
#include "refine.hpp"
#include "survey.hpp"

namespace dphmm::detail {

/// The lattices that the chains draw their proposals from: one for each node of the grid, built
/// when a chain first needs it. They follow from the search alone, so they affect how fast the
/// chains mix and never what they converge to.
class LatticeFamily {
 public:
  /// The runner must outlive the family.
  LatticeFamily(const Search& search, Runner& runner)
      : best_(search.partition()),
        grid_(search.target(), best_),
        cells_(surveyed_cells(search, resolution(), runner)),
        shortest_(search.target().min_length()),
        runner_(runner) {
    const Target& target = search.target();
    if (!many_changes() && target.size() <= affordable_places(target) / 2) {
      cells_ = with_bumps_shown(target, best_, cells_, runner);
    }
    auto lattice = std::make_unique<Lattice>(target, cells_, best_, 0, runner);
    // The cells are fine enough at this misfit for each regime. Many make a round costly.
    const double settled = many_changes() ? 0.016 : 0.004;
    for (int round = 0; round < most_rounds; ++round) {
      auto cells = refined(target, *lattice, best_, resolution().waste, settled, runner);
      if (!cells) break;
      cells_ = std::move(*cells);
      lattice->build(target, best_, 0, runner);
    }
    grid_.shorten(std::max(most_arcs / lattice->arc_count(), fewest_nodes));
    vague_ = is_vague(*lattice);
    keep(HyperparameterGrid::middle, std::move(lattice));
  }

  [[nodiscard]] std::size_t changes() const { return best_.changes(); }
  /// With many, what is slow about any one of them is a small part of the whole.
  [[nodiscard]] bool many_changes() const { return best_.changes() > few_up_to; }
  /// Whether two draws have few boundaries in common.
  [[nodiscard]] bool vague() const { return vague_; }
  [[nodiscard]] const HyperparameterGrid& grid() const { return grid_; }

  [[nodiscard]] const Lattice& lattice(std::size_t node) const {
    if (const Lattice* lattice = ready_[node].load(std::memory_order_acquire)) return *lattice;
    std::unique_lock lock(building_, std::defer_lock);
    // The thread that waits may be the one that must notice Ctrl-C.
    for (; !lock.try_lock(); std::this_thread::yield()) runner_.tick();
    const std::size_t base = many_changes() ? node : HyperparameterGrid::base_of(node);
    if (ready_[base] == nullptr) {
      auto [target, bonus] = grid_.at(base);
      target.tabulate(4 * cells_.size());
      keep(base, std::make_unique<Lattice>(target, cells_, best_, bonus, runner_, false));
    }
    if (ready_[node] == nullptr) {
      const auto [target, bonus] = grid_.at(node);
      const PriorRatio slope(grid_.centre().lengths(), target.lengths(), bonus, target.size());
      keep(node, std::make_unique<Lattice>(*ready_[base], target, slope, runner_));
    }
    return *ready_[node];
  }

  /// The nodes that hold nearly all of the posterior of beta, which must be learned.
  [[nodiscard]] LatticeMixture mixture() const {
    // alpha is held still here. In truth it falls as changes are added, which makes more of them
    // likelier. And a lattice proposes fewer changes than it expects, but seldom many more. So the
    // nodes above the middle lose only a part of what they seem to, and one below is enough.
    constexpr double kept_loss = 0.15;
    constexpr int below = -1;
    // Nats behind the middle at which a node is the last above it.
    constexpr double last_above = 1;
    std::vector<LatticeMixture::Component> components;
    double middle = 0;
    const auto add = [&](std::size_t node) {
      const Concentrations at = grid_.at(node).target.concentrations();
      const double slope = std::log(at.beta.value);
      const double log_mass = lattice(node).log_mass();
      const double height = at.beta.log_prior() + slope + log_mass;
      if (components.empty()) middle = height;
      const double gain = height - middle;
      const double log_share =
          node > HyperparameterGrid::middle && gain < 0 ? kept_loss * gain : gain;
      const double lengths = at.lengths().total(best_) - slope * static_cast<double>(changes());
      components.push_back({&lattice(node), log_share, log_share - log_mass + lengths, slope});
      return log_share > -last_above;
    };
    add(HyperparameterGrid::middle);
    for (int steps = 1;; ++steps) {
      const auto node = grid_.beside_middle(steps);
      if (!node || !add(*node)) break;
    }
    // With more changes, beta is known too well to get there.
    constexpr std::size_t vague_up_to = 6;
    if (const auto node = grid_.beside_middle(below); node && changes() <= vague_up_to) {
      add(*node);
    }
    return LatticeMixture(std::move(components));
  }

  /// Each chain starts from a draw of its own, so that their agreement means something.
  [[nodiscard]] std::vector<Partition> starts(std::size_t chains, Rng rng) const {
    std::vector<Partition> partitions(chains, {{0}});
    Paths paths;
    Partition drawn;
    std::vector<float> probabilities;
    for (auto& [edges] : partitions) {
      paths.next(lattice(HyperparameterGrid::middle), rng, drawn, probabilities);
      const Index n = drawn.edges.back();
      for (const Index t : drawn.changepoints()) {
        if (std::min(t - edges.back(), n - t) >= shortest_) edges.push_back(t);
      }
      edges.push_back(n);
    }
    return partitions;
  }

 private:
  static constexpr std::size_t few_up_to = 40;
  /// Bounds the time where they never settle.
  static constexpr int most_rounds = 4;
  /// In all the lattices together, at 8 bytes each, unless that leaves too few nodes.
  static constexpr std::size_t most_arcs = 20'000'000;
  static constexpr std::size_t fewest_nodes = 3;

  void keep(std::size_t node, std::unique_ptr<Lattice> lattice) const {
    ready_[node] = built_.emplace_back(std::move(lattice)).get();
  }

  /// With less waste there are more cells, which few regimes can afford. With many, one edge that
  /// sticks matters less than what all the cells waste.
  [[nodiscard]] Resolution resolution() const {
    constexpr double favour = 1000;
    constexpr double per_regime = 0.0005;
    constexpr double least = 0.0012;
    constexpr double most = 0.003;
    return {std::clamp(per_regime * static_cast<double>(best_.regimes()), least, most),
            many_changes() ? 1 : favour};
  }

  /// Judged on the first regimes.
  [[nodiscard]] bool is_vague(const Lattice& lattice) const {
    constexpr std::size_t judged = 500;
    // With more regimes than this to a shared boundary, most stretches would be refused.
    constexpr double longest_stretch = 5;
    const std::size_t last = cells_.of_edge(best_, judged);
    const auto visits = lattice.visits(0, last);
    double regimes = 0;
    double shared = 0;
    for (std::size_t cell = 0; cell < last; ++cell) {
      regimes += visits[cell].mass;
      shared += square(visits[cell].mass) / cells_.width(cell);
    }
    return regimes > longest_stretch * shared;
  }

  Partition best_;
  HyperparameterGrid grid_;
  Cells cells_;
  Index shortest_;
  Runner& runner_;
  bool vague_ = false;
  mutable std::vector<std::unique_ptr<Lattice>> built_;
  mutable std::array<std::atomic<const Lattice*>, HyperparameterGrid::nodes> ready_{};
  mutable std::mutex building_;
};

}  // namespace dphmm::detail
