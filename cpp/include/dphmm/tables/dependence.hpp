#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "pieces.hpp"
#include "steps.hpp"

namespace dphmm::detail {

/// Finds the pieces of a table whose covariance is not known. Blocks of one row suit white noise;
/// longer ones show what wanders together.
///
/// The most complete columns come first, and each takes as parents only those that clearly predict
/// it. So independent columns stay as they are, and there may be more columns than rows. The rows
/// that lack a parent go to a further piece, with other parents.
class Dependence {
 public:
  Dependence(std::span<const Column> columns, std::size_t block)
      : columns_(columns), steps_(columns, block) {
    if (block > 1) fine_.emplace(columns, 1);
    const std::size_t n = columns.front().size();
    const std::size_t count = std::min(n, most_rows);
    rows_ = sampled_rows(n, count);
    stride_ = (n + count - 1) / count;
  }

  /// Those of one column are next to each other.
  [[nodiscard]] std::vector<Piece> pieces() const {
    // In tenths, so that a few more missing cells do not reorder the columns.
    std::vector<std::size_t> missing(columns_.size());
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      missing[j] = 10 * (rows_.size() - observed(j, rows_).size()) / rows_.size();
    }
    std::vector<std::size_t> order(columns_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t j) { return missing[j]; });
    std::vector<Piece> found;
    std::vector<std::size_t> earlier;
    for (const std::size_t j : order) {
      std::vector<std::size_t> free = observed(j, rows_);
      const std::size_t cells = free.size();
      const std::size_t first = found.size();
      do {
        found.push_back(piece_for(j, earlier, free));
      } while (worth_a_piece(free, cells) && found.size() < first + most_pieces);
      if (found[first].share > 0) earlier.push_back(j);
    }
    return found;
  }

 private:
  /// The rows in which to look for missing cells.
  static constexpr std::size_t most_rows = 16384;
  static constexpr std::size_t most_parents = 16;
  static constexpr std::size_t most_pieces = 4;

  /// Whether the rows are a twentieth of the column's cells, or have a long gap among them.
  [[nodiscard]] bool worth_a_piece(std::span<const std::size_t> rows, std::size_t cells) const {
    for (std::size_t i = long_gap - 1; i < rows.size(); ++i) {
      if (rows[i] - rows[i + 1 - long_gap] <= long_gap * stride_) return true;
    }
    return rows.size() >= long_gap && 20 * rows.size() > cells;
  }

  [[nodiscard]] std::vector<std::size_t> observed(std::size_t column,
                                                  std::vector<std::size_t> rows) const {
    std::erase_if(rows, [&](std::size_t t) { return std::isnan(columns_[column][t]); });
    return rows;
  }

  /// Adds parents while they pay and keep half of the `free` rows, and leaves there those it lacks.
  [[nodiscard]] Piece piece_for(std::size_t column, std::vector<std::size_t> candidates,
                                std::vector<std::size_t>& free) const {
    const double choices = 2 * std::log(static_cast<double>(candidates.size() + 1));
    Piece piece{.column = column, .unit = steps_.unit(column)};
    std::vector<double> residuals = steps_.of(column);
    std::vector<std::size_t> taken = free;
    while (piece.parents.size() < most_parents && piece.share > 0) {
      const std::vector<std::size_t> ranked = steps_.likeliest(candidates, residuals);
      const auto next = std::ranges::find_if(
          ranked, [&](std::size_t i) { return 2 * observed(i, taken).size() >= free.size(); });
      if (next == ranked.end()) break;
      std::vector<std::size_t> parents = piece.parents;
      parents.push_back(*next);
      auto fit = steps_.regress(column, parents);
      if (!fit) break;
      const double rows = fit->rows - static_cast<double>(parents.size());
      if (rows < 1 || !(-rows * std::log(fit->last_share) > std::log1p(rows) + choices)) break;
      const auto exact = (fine_ ? *fine_ : steps_).exact(column, parents);
      const double share = exact || fit->share <= Steps::nothing ? 0 : fit->share;
      piece = {column, std::move(parents), exact.value_or(fit->weights), share, piece.unit};
      residuals = std::move(fit->residuals);
      taken = observed(*next, std::move(taken));
      std::erase(candidates, *next);
    }
    if (piece.parents.empty()) free.clear();
    std::erase_if(free, [&](std::size_t t) { return std::ranges::binary_search(taken, t); });
    return piece;
  }

  std::span<const Column> columns_;
  Steps steps_;
  /// Of single rows, if the others are not.
  std::optional<Steps> fine_;
  std::vector<std::size_t> rows_;
  std::size_t stride_ = 1;
};

}  // namespace dphmm::detail
