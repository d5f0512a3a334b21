// Finer cells, from what a lattice shows: partitions that differ from the best in several ways.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "../numerics/math.hpp"
#include "../runtime/runner.hpp"
#include "../target/target.hpp"
#include "cells.hpp"
#include "lattice.hpp"
#include "survey.hpp"

namespace dphmm::detail {

/// Moves a boundary that the lattice visits through its own cell and the two beside it, between its
/// likeliest neighbours, and cuts the cells to suit what that shows.
class Refiner {
 public:
  /// For the cells in [first, last), given a boundary in the first.
  Refiner(const Target& target, const Lattice& lattice, const Partition& best, std::size_t first,
          std::size_t last, double waste)
      : target_(target),
        cells_(lattice.cells()),
        first_(first),
        visits_(lattice.visits(first, last)),
        waste_(waste),
        step_(1 + target.size() / affordable_places(target)),
        matters_(visits_.size()) {
    // With less than this part of the waste allowed, a cell hardly hides a peak that counts.
    constexpr double least = 0.05;
    auto edge = std::ranges::lower_bound(best.edges, cells_.starts[first]);
    for (std::size_t cell = first + 1; cell < last; ++cell) {
      while (*edge < cells_.peaks[cell]) ++edge;
      matters_[cell - first] =
          visits(cell).mass > least * waste && !as_surveyed(cell, best, edge - best.edges.begin());
    }
  }

  /// Adds the parts of an inner cell, and returns how badly it fitted: about the number of
  /// proposals that it loses in a sweep.
  double split(std::size_t cell, Cells& parts) {
    const Index width = cells_.width(cell);
    places_.clear();
    if (width > 1) {
      if (matters(cell)) weigh(cell, cell);
      for (const std::size_t beside : {cell - 1, cell + 1}) {
        if (matters(beside) && !(matters(cell) && alike(cell, beside))) weigh(cell, beside);
      }
    }
    if (places_.empty()) {
      parts.add(cells_.starts[cell], cells_.peaks[cell]);
      return 0;
    }
    const std::size_t before = parts.size();
    const auto always = [](Index, Index) { return true; };
    add_cells(places_, densities_, densities_, cells_.starts[cell + 1], waste_, always, parts);
    if (parts.size() == before + 1 && parts.peaks.back() == cells_.peaks[cell]) return 0;
    const double assumed = std::max(visits(cell).mass / width, 1e-100);
    double misfit = 0;
    for (const double density : densities_) misfit += square(density - assumed) / assumed;
    // A place that is proposed still more rarely is hardly ever entered, and so holds no chain up.
    constexpr double longest_stay = 100;
    return std::min(misfit, longest_stay * sum(densities_)) * width /
           static_cast<double>(places_.size());
  }

 private:
  [[nodiscard]] const Lattice::Visits& visits(std::size_t cell) const {
    return visits_[cell - first_];
  }

  [[nodiscard]] bool matters(std::size_t cell) const { return matters_[cell - first_]; }

  /// Whether `place` is about where `neighbour` is, as seen from `cell`.
  [[nodiscard]] bool near(Index place, std::size_t neighbour, std::size_t cell) const {
    constexpr Index parts = 6;
    const Index peak = cells_.peaks[neighbour];
    return std::abs(place - peak) <= std::abs(peak - cells_.peaks[cell]) / parts;
  }

  /// Whether the survey has already seen this boundary, which lies just before edge `next`.
  [[nodiscard]] bool as_surveyed(std::size_t cell, const Partition& best, std::size_t next) const {
    const auto is_at = [&](std::size_t neighbour, std::size_t edge) {
      return edge < best.edges.size() && near(best.edges[edge], neighbour, cell);
    };
    const std::size_t before = visits(cell).before;
    const std::size_t after = visits(cell).after;
    if (is_at(before, next - 1) && is_at(after, next)) return true;
    const Index t = cells_.peaks[cell];
    const std::size_t moved = best.edges[next] - t < t - best.edges[next - 1] ? next : next - 1;
    return moved > 0 && is_at(before, moved - 1) && is_at(after, moved + 1);
  }

  /// Whether their boundaries have about the same neighbours.
  [[nodiscard]] bool alike(std::size_t cell, std::size_t other) const {
    return near(cells_.peaks[visits(other).before], visits(cell).before, cell) &&
           near(cells_.peaks[visits(other).after], visits(cell).after, cell);
  }

  void choose_places(std::size_t cell) {
    constexpr Index fewest = 12;
    const Index width = cells_.width(cell);
    const std::int64_t count = std::min(width, std::max(fewest, width / step_));
    for (std::int64_t i = 0; i < count; ++i) {
      places_.push_back(cells_.starts[cell] + static_cast<Index>(i * width / count));
    }
    const auto at = std::ranges::lower_bound(places_, cells_.peaks[cell]);
    if (at == places_.end() || *at != cells_.peaks[cell]) places_.insert(at, cells_.peaks[cell]);
    densities_.assign(places_.size(), 0);
  }

  /// Raises the densities in `cell` to those of the boundary that is seen in `source`.
  void weigh(std::size_t cell, std::size_t source) {
    if (places_.empty()) choose_places(cell);
    const Index before = cells_.peaks[visits(source).before];
    const Index after = cells_.peaks[visits(source).after];
    const auto first = std::ranges::lower_bound(places_, before + target_.min_length());
    const std::span fitting(first,
                            std::upper_bound(first, places_.end(), after - target_.min_length()));
    batch_.clear();
    batch_.add(before, cells_.peaks[source]);
    for (const Index t : fitting) batch_.add(before, t);
    for (const Index t : fitting) batch_.add(t, after);
    batch_.add(cells_.peaks[source], after);
    const std::span<const double> scores = batch_.scores(target_);
    const double scale =
        fast_log(visits(source).mass / cells_.width(source)) - scores.front() - scores.back();
    vectorized([=, densities = densities_.data() + (first - places_.begin())] {
      for (std::size_t i = 0; i < fitting.size(); ++i) {
        const double log_density = scale + scores[1 + i] + scores[1 + fitting.size() + i];
        densities[i] = std::max(densities[i], fast_exp(std::min(log_density, 0.0)));
      }
    });
  }

  const Target& target_;
  const Cells& cells_;
  std::size_t first_;
  std::vector<Lattice::Visits> visits_;
  double waste_;
  Index step_;
  std::vector<bool> matters_;
  Batch batch_;
  std::vector<Index> places_;
  std::vector<double> densities_;
};

/// Better cells than the lattice's, if their misfit for each regime of `best` is over `settled`.
inline std::optional<Cells> refined(const Target& target, const Lattice& lattice,
                                    const Partition& best, double waste, double settled,
                                    Runner& runner) {
  // The visits have forgotten where they began after this many regimes.
  constexpr std::size_t lead = 3;
  // This many tasks, spread over the series, tell whether the others are worth doing.
  constexpr std::size_t sampled = 6;
  const Cells& cells = lattice.cells();
  std::vector<Cells> parts((best.regimes() - 1) / regimes_per_task + 1);
  std::vector<double> misfits(parts.size());
  const auto refine_part = [&](std::size_t part) {
    const std::size_t edge = part * regimes_per_task;
    const std::size_t last = cells.of_edge(best, edge + regimes_per_task);
    Refiner refiner(target, lattice, best, cells.of_edge(best, edge - std::min(edge, lead)),
                    std::min(last + 1, cells.size() - 1), waste);
    Cells split;
    double misfit = 0;
    for (std::size_t cell = std::max<std::size_t>(cells.of_edge(best, edge), 1); cell < last;
         ++cell) {
      misfit += std::min(refiner.split(cell, split), 1.0);
    }
    parts[part] = std::move(split);
    misfits[part] = misfit;
  };
  const std::size_t stride = (parts.size() - 1) / sampled + 1;
  const std::size_t tried = (parts.size() - 1) / stride + 1;
  runner.for_each(tried, [&](std::size_t i) { refine_part(i * stride); });
  const std::size_t regimes = std::min(tried * regimes_per_task, best.regimes());
  if (sum(misfits) <= settled * static_cast<double>(regimes)) return std::nullopt;
  const auto refine_rest = [&](std::size_t part) {
    if (part % stride != 0) refine_part(part);
  };
  runner.for_each(parts.size(), refine_rest, stride > 1);
  return Cells::joined(parts, target.size());
}

}  // namespace dphmm::detail
