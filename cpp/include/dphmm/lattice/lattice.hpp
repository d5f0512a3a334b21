#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../base/buffer.hpp"
#include "../numerics/math.hpp"
#include "../runtime/runner.hpp"
#include "../target/target.hpp"
#include "arena.hpp"
#include "cells.hpp"
#include "prior_ratio.hpp"
#include "row.hpp"
#include "sums.hpp"

namespace dphmm::detail {

/// A Markov chain from boundary to boundary, close to the posterior (Fearnhead 2006, on a coarser
/// scale). It picks the next boundary's cell from a table, and then a position in it evenly.
///
/// It is only a proposal, so the tables may be rough. What must be right is that the probabilities
/// it states are those it draws with, so both come from the same whole numbers, its tickets.
class Lattice {
 public:
  /// The sums begin afresh at some boundaries of `best`, so that threads can share them.
  Lattice(const Target& target, const Cells& cells, const Partition& best, double bonus,
          Runner& runner, bool with_threads = true)
      : cells_(&cells), arena_(usual_arcs * cells.size()) {
    build(target, best, bonus, runner, with_threads);
  }

  /// The steps of another lattice, weighed for the target's prior on lengths. That takes no scores,
  /// so the model must be the same. The sums are not cut into parts, and so suit few changes.
  Lattice(const Lattice& other, const Target& target, const PriorRatio& ratio, Runner& runner)
      : cells_(other.cells_),
        rows_(make_buffer<Row>(cells_->size())),
        arena_(other.arc_count() + 2 * cells_->size()) {
    // Bounds that keep the sums in range. A proposal is valid even where they are reached.
    constexpr double least_gain = 1e-150;
    const std::span<Arc> room = arena_.take(other.arc_count() + 2 * cells_->size());
    const std::size_t last = cells_->size() - 1;
    const Index* const peaks = cells_->peaks.data();
    std::vector<double> gains(last + 1, 1);  // of the mass of all that follows a boundary
    std::vector<double> weights(last);
    std::vector<std::uint32_t> ends(last);
    for (std::size_t cell = last, used = 0; cell-- > 0;) {
      if (cell % cells_per_tick == 0) runner.tick();
      const std::span<const Arc> arcs = other.onward_arcs(cell);
      for (std::size_t j = 0; j < arcs.size(); ++j) {
        const std::uint32_t end = ends[j] = arcs[j].cell;
        weights[j] =
            Row::tickets(arcs[j]) * gains[end] * ratio(peaks[end] - peaks[cell], end < last);
      }
      const double total = sum({weights.data(), arcs.size()});
      gains[cell] = std::clamp(total / arcs.back().up_to, least_gain, 1 / least_gain);
      used += set_row(target, cell, {ends.data(), arcs.size()}, weights.data(), total,
                      room.subspan(used));
    }
    log_mass_ = other.log_mass_ + std::log(gains[0]);
    set_last_row();
  }
  Lattice(const Lattice&) = delete;
  Lattice& operator=(const Lattice&) = delete;
  ~Lattice() = default;

  /// Again, once its cells have changed.
  void build(const Target& target, const Partition& best, double bonus, Runner& runner,
             bool with_threads = true) {
    const Cells& cells = *cells_;
    rows_ = make_buffer<Row>(cells.size());
    arena_.clear();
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
    set_last_row();
  }

  [[nodiscard]] const Cells& cells() const { return *cells_; }

  /// Of the partitions that its first task summed: with few changes, all of them.
  [[nodiscard]] double log_mass() const { return log_mass_; }

  [[nodiscard]] std::size_t arc_count() const {
    std::size_t count = 0;
    for (const Row& row : rows()) count += row.arcs().size();
    return count;
  }

  /// One for each cell. The last, at the end of the series, leads to itself.
  [[nodiscard]] std::span<const Row> rows() const {
    return {rows_.get(), ending_[1].cell + std::size_t{1}};
  }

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
      const std::span<const Arc> arcs = onward_arcs(cell);
      const double scale = visits[cell - first].mass / arcs.back().up_to;
      std::uint64_t likeliest = 0;  // its tickets above its cell, so that no branch is needed
      for (const Arc& arc : arcs) {
        const std::uint32_t tickets = Row::tickets(arc);
        likeliest = std::max(likeliest, std::uint64_t{tickets} << 32U | arc.cell);
        Visits& next = visits[std::min<std::size_t>(arc.cell, last) - first];
        const double flow = scale * tickets;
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
    const Arc* const arc = rows_[from].arc_to(to);
    if (arc == nullptr) return 0;
    return share(*arc) * (from == to ? near_share(end - start, rows_[to]) : even_share(rows_[to]));
  }

  /// One random word makes a step. Its top bits are the ticket, and its lower half picks a place.
  DPHMM_INLINE static std::uint32_t ticket(std::uint64_t bits) {
    return static_cast<std::uint32_t>(bits >> 33U);
  }

  /// The arcs that the first `count` words pick from their rows. Those that take a longer search
  /// are left till last, so that their branches and waits hold up no others.
  template <std::size_t Size>
  DPHMM_INLINE static void pick(const std::array<const Row*, Size>& rows,
                                const std::array<std::uint64_t, Size>& bits, std::size_t count,
                                std::array<const Arc*, Size>& arcs) {
    std::array<std::uint32_t, Size> open;
    std::size_t opened = 0;
    for (std::uint32_t i = 0; i < count; ++i) {
      arcs[i] = rows[i]->seek(ticket(bits[i]));
      open[opened] = i;
      opened += arcs[i]->up_to <= ticket(bits[i]) ? 1 : 0;
    }
    for (const std::uint32_t i : std::span(open).first(opened)) {
      prefetch(arcs[i], 64);
      prefetch(arcs[i], 128);
    }
    for (const std::uint32_t i : std::span(open).first(opened)) {
      arcs[i] = rows[i]->owner(ticket(bits[i]), arcs[i]);
    }
  }

  /// Moves a boundary and its row along the ticket's arc. Returns the step's probability: 0 if it
  /// is void.
  DPHMM_INLINE static float follow(const Row* rows, const Arc& arc, std::uint64_t bits,
                                   const Row*& row, Index& at) {
    const Row& from = *row;
    row = &rows[arc.cell];
    const std::uint64_t place = bits & 0xffffffffU;
    if (row == &from && from.width() > 1) [[unlikely]] {
      const Index distance = near_distance(static_cast<double>(place) * 0x1p-32, from);
      if (distance >= from.start() + from.width() - at) {
        at = (++row)->start();  // it has left the cell, and goes on from the next
        return 0;
      }
      at += distance;
      return share(arc) * near_share(distance, from);
    }
    at = row->start() + static_cast<Index>(place * static_cast<unsigned>(row->width()) >> 32U);
    return share(arc) * even_share(*row);
  }

 private:
  /// Regimes of the best partition to one task: enough that the overlap costs little.
  static constexpr std::size_t regimes_per_part = 48;
  /// The sums have forgotten where they began after this many regimes.
  static constexpr std::size_t overlap = 3;
  /// In a row, and rather more than less.
  static constexpr std::size_t usual_arcs = 48;
  static constexpr std::size_t cells_per_tick = 64;

  /// The rows of the cells in [first, last) come from sums that begin at `far`.
  struct Part {
    std::size_t first;
    std::size_t last;
    std::size_t far;
    double cut_cost;
  };

  DPHMM_INLINE static float share(const Arc& arc) {
    return static_cast<float>(Row::tickets(arc)) * (1.0F / Arc::all);
  }

  DPHMM_INLINE static float even_share(const Row& row) {
    return 1 / static_cast<float>(row.width());
  }

  /// Within a cell the log of the distance is even, so that short bumps are proposed.
  [[gnu::noinline]] static Index near_distance(double uniform, const Row& row) {
    return static_cast<Index>(std::pow(row.width(), uniform));
  }
  [[gnu::noinline]] static float near_share(Index distance, const Row& row) {
    return static_cast<float>(std::log1p(1.0 / distance) / std::log(row.width()));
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

  /// But for the one back to the cell itself.
  [[nodiscard]] std::span<const Arc> onward_arcs(std::size_t cell) const {
    const std::span<const Arc> arcs = rows_[cell].arcs();
    return arcs.first(arcs.size() - (arcs.back().cell == cell ? 1 : 0));
  }

  void set_last_row() {
    const std::size_t cell = cells_->size() - 1;
    ending_[1].cell = static_cast<std::uint32_t>(cell);
    rows_[cell] = {ending_, cells_->starts[cell], cells_->width(cell)};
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
    BackwardSums sums(target, *cells_, part.far, bonus, part.cut_cost);
    std::span<Arc> free;
    for (std::size_t cell = part.far; cell-- > part.first;) {
      if (cell % cells_per_tick == 0) runner.tick();
      sums.step_to(cell);
      if (cell >= part.last) continue;
      const std::size_t most = sums.ends().size() + 2;
      if (free.size() < most) free = arena_.take(arcs_at_once + most);
      free = free.subspan(
          set_row(target, cell, sums.ends(), sums.weights().data(), sums.total(), free));
    }
    if (part.first == 0) log_mass_ = sums.log_total();
  }

  /// Returns how much of the room it has used: at most two more than there are ends.
  std::size_t set_row(const Target& target, std::size_t cell, std::span<const std::uint32_t> ends,
                      const double* weights, double total, std::span<Arc> room) {
    std::size_t size = 1;
    if (total > 0) {
      const double within = share_within(target, cells_->width(cell));
      // One is held back, so that rounding cannot give out more than there are.
      const double scale = (1 - within) * (Arc::all - 1) / total;
      std::uint32_t given = 0;
      for (std::size_t j = 0; j < ends.size(); ++j) {
        const auto tickets = static_cast<int>(weights[j] * scale);
        room[size] = {given += static_cast<std::uint32_t>(tickets), ends[j]};
        size += tickets > 0 ? 1 : 0;
      }
      if (within > 0) room[size++].cell = static_cast<std::uint32_t>(cell);
    } else {
      room[size++].cell = ends[0];
    }
    rows_[cell] = {room.first(size), cells_->starts[cell], cells_->width(cell)};
    return size;
  }

  const Cells* cells_;
  Buffer<Row> rows_;
  Arena arena_;
  double log_mass_ = 0;
  std::array<Arc, 2> ending_{};
};

}  // namespace dphmm::detail
