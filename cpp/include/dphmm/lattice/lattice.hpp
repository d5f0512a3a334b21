#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../numerics/math.hpp"
#include "../runtime/runner.hpp"
#include "../target/target.hpp"
#include "alias.hpp"
#include "arena.hpp"
#include "cells.hpp"
#include "sums.hpp"

namespace dphmm::detail {

/// A Markov chain from boundary to boundary, close to the posterior. It picks the next boundary's
/// cell from a table, and then a position in it evenly.
///
/// It is only a proposal, so the tables may be rough. What must be right is that the probabilities
/// it states are those it draws with, so both come from the same tickets.
class Lattice {
 public:
  struct Row {
    Arc* arcs;  ///< From the farthest cell to the nearest, which may be the row's own.
    std::uint32_t size;
    Index start;
    Index width;
    float per_ticket;  ///< The probability of one.
    float per_place;   ///< 1 / width.
  };

  /// The sums begin afresh at some boundaries of `best`, so that threads can share them.
  Lattice(const Target& target, const Cells& cells, const Partition& best, double bonus,
          Runner& runner, bool with_threads = true)
      : cells_(&cells), rows_(cells.size()), arena_(usual_arcs * cells.size()) {
    const std::size_t parts = (best.regimes() - 1) / regimes_per_part + 1;
    const auto fill_part = [&](std::size_t part) {
      const std::size_t end = (part + 1) * regimes_per_part;
      const std::size_t last = cells.of_edge(best, end);
      const std::size_t far =
          std::min(std::max(cells.of_edge(best, end + overlap), last + 1), cells.size() - 1);
      const std::size_t first = end - regimes_per_part;
      const double cost = cut_cost(target, best, first, std::min(end + overlap, best.regimes()));
      fill(target, bonus, {cells.of_edge(best, first), last, far, cost}, runner);
    };
    if (with_threads) {
      runner.for_each(parts, fill_part);
    } else {
      for (std::size_t part = 0; part < parts; ++part) fill_part(part);
    }
    ending_.cell = static_cast<std::uint32_t>(cells.size() - 1);
    rows_.back() = row_of(ending_.cell, {&ending_, 1});
  }
  Lattice(const Lattice&) = delete;
  Lattice& operator=(const Lattice&) = delete;
  ~Lattice() = default;

  [[nodiscard]] const Cells& cells() const { return *cells_; }

  /// Of the partitions that its first task summed: with few changes, all of them.
  [[nodiscard]] double log_mass() const { return log_mass_; }

  [[nodiscard]] std::size_t arc_count() const {
    std::size_t count = 0;
    for (const Row& row : rows_) count += row.size;
    return count;
  }

  /// One for each cell. The last, at the end of the series, leads to itself.
  [[nodiscard]] std::span<const Row> rows() const { return rows_; }

  /// How a cell is used. Second boundaries in it are not counted.
  struct Visits {
    double mass = 0;           ///< The probability of a boundary.
    double main_flow = 0;      ///< The part of that which comes from `before`.
    std::uint32_t before = 0;  ///< The likeliest cell of the boundary before.
    std::uint32_t after = 0;   ///< And of the next.
  };

  /// Of the cells in [first, last), after a boundary in the first.
  [[nodiscard]] std::vector<Visits> visits(std::size_t first, std::size_t last) const {
    std::vector<Visits> visits(last - first + 1);  // the spare one stands for all that is beyond
    visits[0].mass = 1;
    for (auto cell = static_cast<std::uint32_t>(first); cell < last; ++cell) {
      std::span<const Arc> arcs(rows_[cell].arcs, rows_[cell].size);
      double tickets = static_cast<double>(arcs.size()) * Arc::slot;
      if (arcs.back().cell == cell) {
        tickets -= arcs.back().tickets;
        arcs = arcs.first(arcs.size() - 1);
      }
      const double scale = visits[cell - first].mass / tickets;
      std::uint64_t likeliest = 0;  // its tickets above its cell, so that no branch is needed
      for (const Arc& arc : arcs) {
        likeliest = std::max(likeliest, std::uint64_t{arc.tickets} << 32U | arc.cell);
        Visits& next = visits[std::min<std::size_t>(arc.cell, last) - first];
        const double flow = scale * arc.tickets;
        next.mass += flow;
        next.before += (cell - next.before) * static_cast<std::uint32_t>(flow > next.main_flow);
        next.main_flow = flow > next.main_flow ? flow : next.main_flow;
      }
      visits[cell - first].after = static_cast<std::uint32_t>(likeliest);
    }
    return visits;
  }

  /// That a boundary at `start` is followed by one at `end`.
  [[nodiscard]] float probability(Index start, Index end) const {
    const std::size_t from = cells_->of(start);
    const std::size_t to = cells_->of(end);
    const Row& row = rows_[from];
    const Arc* arc = row.arcs;
    for (std::uint32_t left = row.size; left > 1; left -= left / 2) {
      arc += arc[left / 2].cell >= to ? left / 2 : 0;
    }
    if (arc->cell != to) return 0;
    return share(row, *arc) * (from == to ? near_share(end - start, row) : rows_[to].per_place);
  }

  /// One random word makes a step. Its lowest 16 bits are the ticket. The top of the others'
  /// product with the row's size picks a slot, and the bits below that, as random as before, a
  /// place.
  DPHMM_INLINE static std::uint32_t slot_for(const Row& row, std::uint64_t bits) {
    return static_cast<std::uint32_t>(((bits >> 16U) * row.size) >> 48U);
  }

  DPHMM_INLINE static const Arc& arc_for(const Row& row, std::uint64_t bits) {
    return owner(row.arcs, slot_for(row, bits), static_cast<std::uint16_t>(bits));
  }

  /// Moves a boundary and its row along that arc. Returns the step's probability: 0 if it is void.
  DPHMM_INLINE static float follow(const Row* rows, const Arc& arc, std::uint64_t bits,
                                   const Row*& row, Index& at) {
    const Row& from = *row;
    row = &rows[arc.cell];
    const std::uint64_t place = ((bits >> 16U) * from.size >> 16U) & 0xffffffffU;
    if (row == &from && from.width > 1) [[unlikely]] {
      const Index distance = near_distance(static_cast<double>(place) * 0x1p-32, from);
      if (distance >= from.start + from.width - at) {
        at = (++row)->start;  // it has left the cell, and goes on from the next
        return 0;
      }
      at += distance;
      return share(from, arc) * near_share(distance, from);
    }
    at = row->start + static_cast<Index>(place * static_cast<unsigned>(row->width) >> 32U);
    return share(from, arc) * row->per_place;
  }

 private:
  /// Regimes of the best partition to one task: enough that the overlap costs little.
  static constexpr std::size_t regimes_per_part = 48;
  /// The sums have forgotten where they began after this many regimes.
  static constexpr std::size_t overlap = 3;
  /// In a row, and rather more than less.
  static constexpr std::size_t usual_arcs = 48;
  /// Less likely arcs are left out, and to the other moves.
  static constexpr double least_share = 1e-5;

  /// The rows of the cells in [first, last) come from sums that begin at `far`.
  struct Part {
    std::size_t first;
    std::size_t last;
    std::size_t far;
    double cut_cost;
  };

  DPHMM_INLINE static float share(const Row& row, const Arc& arc) {
    return static_cast<float>(static_cast<int>(arc.tickets)) * row.per_ticket;
  }

  /// Within a cell the log of the distance is even, so that short bumps are proposed.
  [[gnu::noinline]] static Index near_distance(double uniform, const Row& row) {
    return static_cast<Index>(std::pow(row.width, uniform));
  }
  [[gnu::noinline]] static float near_share(Index distance, const Row& row) {
    return static_cast<float>(std::log1p(1.0 / distance) / std::log(row.width));
  }

  /// The most that one of the regimes in [first, last) loses by a cut in its middle.
  static double cut_cost(const Target& target, const Partition& best, std::size_t first,
                         std::size_t last) {
    // In case none is long enough to cut: about what it costs on well-scaled data.
    double most = 10;
    Batch batch;
    for (std::size_t i = first; i < last; ++i) {
      if (best.length(i) < 2) continue;
      const Index middle = best.edges[i] + best.length(i) / 2;
      batch.add(best.edges[i], middle);
      batch.add(middle, best.edges[i + 1]);
      batch.add(best.edges[i], best.edges[i + 1]);
    }
    const std::span<const double> scores = batch.scores(target);
    for (std::size_t i = 0; i < scores.size(); i += 3) {
      most = std::max(most, scores[i + 2] - scores[i] - scores[i + 1]);
    }
    return most;
  }

  [[nodiscard]] Row row_of(std::size_t cell, std::span<Arc> arcs) const {
    const Index width = cells_->width(cell);
    return {arcs.data(),
            static_cast<std::uint32_t>(arcs.size()),
            cells_->starts[cell],
            width,
            1 / static_cast<float>(arcs.size() * Arc::slot),
            1 / static_cast<float>(width)};
  }

  /// The share of a second boundary in the same cell: a part of what the prior gives it.
  static double share_within(const Target& target, Index width) {
    if (width <= target.min_length()) return 0;
    // Half the cell lies ahead on average, and the data mostly speak against another change.
    constexpr double part = 1.0 / 8;
    // Often enough to meet a bump that the prior alone would not, and seldom enough to waste
    // little.
    constexpr double least = 0.002;
    constexpr double most = 0.1;
    const LengthPrior& lengths = target.lengths();
    const double hazard = lengths.beta() / (lengths.alpha() + lengths.beta());
    return std::clamp(part * width * hazard, least, most);
  }

  void fill(const Target& target, double bonus, Part part, Runner& runner) {
    constexpr std::size_t arcs_at_once = 1024;
    constexpr std::size_t cells_per_tick = 64;
    BackwardSums sums(target, *cells_, part.far, bonus, part.cut_cost);
    std::span<Arc> free;
    std::vector<std::uint32_t> scratch;
    for (std::size_t cell = part.far; cell-- > part.first;) {
      if (cell % cells_per_tick == 0) runner.tick();
      sums.step_to(cell);
      if (cell >= part.last) continue;
      if (free.size() <= sums.ends().size()) free = arena_.take(arcs_at_once + sums.ends().size());
      const double within = share_within(target, cells_->width(cell));
      const std::size_t size = write_arcs(sums, cell, within, free.data());
      deal(free.first(size), scratch);
      rows_[cell] = row_of(cell, free.first(size));
      free = free.subspan(size);
    }
    if (part.first == 0) log_mass_ = sums.log_total();
  }

  /// Returns their number. The tickets that rounding leaves over go to the likeliest.
  static std::size_t write_arcs(const BackwardSums& sums, std::size_t cell, double within,
                                Arc* arcs) {
    const auto ends = sums.ends();
    const auto weights = sums.weights();
    if (!(sums.total() > 0)) {
      arcs[0] = {ends[0], Arc::slot, 0, 0};
      return 1;
    }
    const double least = least_share * sums.total();
    std::size_t size = 0;
    std::size_t likeliest = 0;
    for (std::uint32_t j = 0; j < ends.size(); ++j) {
      arcs[size].cell = j;
      size += weights[j] > least ? 1 : 0;
    }
    const std::size_t slots = size + (within > 0 ? 1 : 0);
    const auto all = static_cast<std::uint32_t>(slots * Arc::slot);
    const double scale = (1 - within) * all / sums.total();
    std::uint32_t left = all;
    for (std::size_t i = 0; i < size; ++i) {
      const std::uint32_t j = arcs[i].cell;
      arcs[i].cell = ends[j];
      left -= arcs[i].tickets = static_cast<std::uint32_t>(static_cast<int>(weights[j] * scale));
      if (weights[j] >= 1) likeliest = i;
    }
    if (within > 0) {
      arcs[size].cell = static_cast<std::uint32_t>(cell);
      left -= arcs[size].tickets = std::min(left, static_cast<std::uint32_t>(within * all));
    }
    arcs[likeliest].tickets += left;
    return slots;
  }

  const Cells* cells_;
  std::vector<Row> rows_;
  Arena arena_;
  double log_mass_ = 0;
  Arc ending_{0, Arc::slot, 0, 0};
};

}  // namespace dphmm::detail
