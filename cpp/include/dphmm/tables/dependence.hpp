// Correlated columns as independent pieces: each column less what earlier ones predict of it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "../base/interruption.hpp"
#include "../numerics/cholesky.hpp"
#include "../numerics/math.hpp"
#include "../numerics/noise.hpp"

namespace dphmm::detail {

using Column = std::span<const double>;

/// NaN if none is.
inline double observed_mean(Column column) {
  double total = 0;
  double count = 0;
  for (const double value : column) {
    total += std::isnan(value) ? 0 : value;
    count += std::isnan(value) ? 0 : 1;
  }
  return count > 0 ? total / count : not_a_number;
}

/// A column less a weighted sum of others, its parents, each measured from a centre.
struct Piece {
  std::size_t column = 0;
  std::vector<std::size_t> parents{};
  std::vector<double> weights{};
  /// Its variance over the column's. 0 where the parents determine the column.
  double share = 1;

  /// Missing where a parent is, and where `free` is not set. Clears `free` at the rows it takes.
  [[nodiscard]] std::vector<double> take(std::span<const Column> columns,
                                         std::span<const double> centres,
                                         std::vector<char>& free) const {
    std::vector<double> values(columns[column].begin(), columns[column].end());
    for (std::size_t i = 0; i < parents.size(); ++i) {
      const Column parent = columns[parents[i]];
      const double centre = centres[parents[i]];
      for (std::size_t t = 0; t < values.size(); ++t) {
        values[t] -= weights[i] * (parent[t] - centre);
      }
    }
    for (std::size_t t = 0; t < values.size(); ++t) {
      if (free[t] == 0) values[t] = not_a_number;
      if (!std::isnan(values[t])) free[t] = 0;
    }
    return values;
  }
};

/// A piece for each column under a known, packed covariance: its regression on all before it.
inline std::vector<Piece> pieces_given(std::span<const double> covariance, std::size_t width) {
  constexpr double rounding = 1e-12;
  std::vector<double> lower(covariance.begin(), covariance.end());
  factorize(lower.data(), width);
  std::vector<Piece> pieces;
  for (std::size_t j = 0, row = 0; j < width; row += ++j) {
    std::vector<double> weights(&lower[row], &lower[row + j]);
    solve_upper(lower.data(), weights);
    Piece piece{.column = j, .share = square(lower[row + j]) / covariance[row + j]};
    for (std::size_t i = 0; i < j; ++i) {
      if (std::abs(weights[i]) * lower[i * (i + 3) / 2] <= rounding * lower[row + j]) continue;
      piece.parents.push_back(i);
      piece.weights.push_back(weights[i]);
    }
    pieces.push_back(piece);
  }
  return pieces;
}

/// Finds the pieces from differences between the means of neighbouring blocks of rows, which few
/// changes disturb. Blocks of one row suit white noise; longer ones show what wanders together.
///
/// The most complete columns come first, and each takes as parents only those that clearly predict
/// it. So independent columns stay as they are, and there may be more columns than rows. The rows
/// that lack a parent go to a further piece, with other parents.
class Dependence {
 public:
  Dependence(std::span<const Column> columns, Index block) : columns_(columns), block_(block) {
    const std::size_t n = columns.front().size();
    const std::size_t pairs = n - std::min(2 * block_ - 1, n);
    const std::size_t count = std::min(pairs, most_rows);
    for (std::size_t i = 0; i < count; ++i) rows_.push_back(i * pairs / count);
    // Overlapping differences are worth fewer independent ones.
    const double apart = static_cast<double>(pairs) / static_cast<double>(count * block_ + 1);
    worth_ = std::min(1.0, apart * (block_ == 1 ? 2.0 / 3 : 4.0 / 3));
    sample_steps();
  }

  /// Those of one column are next to each other.
  [[nodiscard]] std::vector<Piece> pieces() const {
    std::vector<std::size_t> order(columns_.size());
    std::iota(order.begin(), order.end(), 0);
    // In coarse grades, so that a few more missing cells do not reorder the columns.
    const auto grade = [&](std::size_t j) {
      return std::floor(grades *
                        (1 - sum(steps_[j].known) / static_cast<double>(rows_.size() + 1)));
    };
    std::ranges::stable_sort(order, {}, grade);
    std::vector<Piece> found;
    std::vector<std::size_t> earlier;
    for (const std::size_t j : order) {
      std::vector<std::size_t> free = observed(j, rows_);
      const auto negligible = static_cast<std::size_t>(spare * static_cast<double>(free.size()));
      const std::size_t first = found.size();
      do {
        found.push_back(piece_for(j, earlier, free));
      } while (free.size() > std::max(negligible, fewest_rows) &&
               found.size() < first + most_pieces);
      if (found[first].share > 0) earlier.push_back(j);
    }
    return found;
  }

 private:
  static constexpr std::size_t most_rows = 4096;
  static constexpr std::size_t fewest_rows = 4;
  static constexpr std::size_t most_parents = 16;
  static constexpr std::size_t most_pieces = 4;
  static constexpr double grades = 10;
  /// The share of a column's cells that is not worth a further piece.
  static constexpr double spare = 0.05;
  /// SDs. A step beyond this in any column is a change or an outlier, and its row is left out.
  static constexpr double wild = 4.5;
  /// A share of the variance below this is rounding, also of numbers written with seven digits.
  static constexpr double nothing = 1e-10;

  /// In units of the column's noise, and 0 where not known.
  struct Steps {
    std::vector<double> values;
    std::vector<double> known;
    double unit;
  };

  void sample_steps() {
    std::vector<double> largest(rows_.size(), 0);
    for (const Column column : columns_) {
      Steps steps{
          {}, {}, noise_sd(checked_length(column.size()), [&](Index t) { return column[t]; })};
      for (const std::size_t t : rows_) {
        const double step = (observed_mean(column.subspan(t + block_, block_)) -
                             observed_mean(column.subspan(t, block_))) /
                            steps.unit;
        steps.known.push_back(std::isfinite(step) ? 1 : 0);
        steps.values.push_back(std::isfinite(step) ? step : 0);
      }
      const double count = std::max(sum(steps.known), 1.0);
      const double mean = sum(steps.values) / count;  // a common trend is no common noise
      for (std::size_t i = 0; i < rows_.size(); ++i) steps.values[i] -= mean * steps.known[i];
      const double sd = std::sqrt(squares(steps.values) / count);
      for (std::size_t i = 0; i < rows_.size() && sd > 0; ++i) {
        largest[i] = std::max(largest[i], std::abs(steps.values[i]) / sd);
      }
      steps_.push_back(std::move(steps));
    }
    if (rows_.empty()) return;
    std::vector<double> sizes = largest;
    const double limit = std::max(wild, median(sizes));
    for (Steps& steps : steps_) leave_out(steps, largest, limit);
  }

  static void leave_out(Steps& steps, std::span<const double> sizes, double limit) {
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      if (sizes[i] > limit) steps.values[i] = steps.known[i] = 0;
    }
    const double mean = sum(steps.values) / std::max(sum(steps.known), 1.0);
    for (std::size_t i = 0; i < sizes.size(); ++i) steps.values[i] -= mean * steps.known[i];
  }

  static double squares(std::span<const double> x) { return dot(x.data(), x.data(), x.size()); }

  [[nodiscard]] std::vector<std::size_t> observed(std::size_t column,
                                                  std::vector<std::size_t> rows) const {
    std::erase_if(rows, [&](std::size_t t) { return std::isnan(columns_[column][t]); });
    return rows;
  }

  /// Least squares on the steps that the column and all its parents have.
  struct Regression {
    std::vector<double> weights;
    std::vector<double> residuals;
    double count;
    double share;
    /// What the last parent leaves of what the others had left.
    double last_share;
  };

  [[nodiscard]] std::optional<Regression> regress(std::size_t column,
                                                  std::span<const std::size_t> parents) const {
    const std::size_t m = rows_.size();
    const std::size_t k = parents.size();
    std::vector<double> known = steps_[column].known;
    for (const std::size_t parent : parents) {
      for (std::size_t i = 0; i < m; ++i) known[i] *= steps_[parent].known[i];
    }
    const double count = sum(known);
    if (count < static_cast<double>(fewest_rows * (k + 1))) return {};
    std::vector<double> terms((k + 1) * m);  // centred: the parents, then the column
    std::vector<double> gram;
    for (std::size_t a = 0; a <= k; ++a) {
      const auto& values = steps_[a < k ? parents[a] : column].values;
      const double mean = dot(values.data(), known.data(), m) / count;
      for (std::size_t i = 0; i < m; ++i) terms[a * m + i] = (values[i] - mean) * known[i];
      for (std::size_t b = 0; b <= a; ++b) gram.push_back(dot(&terms[a * m], &terms[b * m], m));
    }
    const double total = gram.back();
    if (!(total > nothing * count) || !factorize(gram.data(), k)) return {};
    const std::span<double> row(&gram[k * (k + 1) / 2], k);
    solve_lower(gram.data(), row);
    const double explained_last = square(row.back());
    solve_upper(gram.data(), row);
    std::vector<double> residuals(&terms[k * m], &terms[k * m] + m);
    for (std::size_t a = 0; a < k; ++a) {
      for (std::size_t i = 0; i < m; ++i) residuals[i] -= row[a] * terms[a * m + i];
    }
    const double left = squares(residuals);
    return Regression{{row.begin(), row.end()},
                      std::move(residuals),
                      count,
                      left / total,
                      left / (left + explained_last)};
  }

  /// The candidates, those most like the residuals first.
  [[nodiscard]] std::vector<std::size_t> likeliest(std::span<const std::size_t> candidates,
                                                   std::span<const double> residuals) const {
    std::vector<std::pair<double, std::size_t>> scored;
    Interruption::point(candidates.size() * residuals.size());
    vectorized([&] {
      for (const std::size_t i : candidates) {
        const auto& values = steps_[i].values;
        const double product = dot(values.data(), residuals.data(), residuals.size());
        scored.emplace_back(-square(product) / (squares(values) + nothing), i);
      }
    });
    std::ranges::sort(scored);
    std::vector<std::size_t> ranked;
    ranked.reserve(scored.size());
    for (const auto& [score, i] : scored) ranked.push_back(i);
    return ranked;
  }

  /// Adds parents while they pay and keep half of the `free` rows, and leaves there those it lacks.
  [[nodiscard]] Piece piece_for(std::size_t column, std::vector<std::size_t> candidates,
                                std::vector<std::size_t>& free) const {
    const double choices = 2 * std::log(static_cast<double>(candidates.size() + 1));
    Piece piece{.column = column};
    std::vector<double> residuals = steps_[column].values;
    std::vector<std::size_t> taken = free;
    while (piece.parents.size() < most_parents && piece.share > nothing) {
      const std::vector<std::size_t> ranked = likeliest(candidates, residuals);
      const auto next = std::ranges::find_if(
          ranked, [&](std::size_t i) { return 2 * observed(i, taken).size() >= free.size(); });
      if (next == ranked.end()) break;
      std::vector<std::size_t> parents = piece.parents;
      parents.push_back(*next);
      auto fit = regress(column, parents);
      if (!fit) break;
      const double rows = worth_ * fit->count - static_cast<double>(parents.size());
      if (rows < 1 || !(-rows * std::log(fit->last_share) > std::log1p(rows) + choices)) break;
      piece = {column, std::move(parents), std::move(fit->weights), fit->share};
      residuals = std::move(fit->residuals);
      taken = observed(*next, std::move(taken));
      std::erase(candidates, *next);
    }
    if (piece.share <= nothing) piece.share = 0;
    for (std::size_t i = 0; i < piece.parents.size(); ++i) {
      piece.weights[i] *= steps_[column].unit / steps_[piece.parents[i]].unit;
    }
    std::erase_if(free, [&](std::size_t t) { return std::ranges::binary_search(taken, t); });
    return piece;
  }

  std::span<const Column> columns_;
  std::size_t block_;
  double worth_ = 1;
  std::vector<std::size_t> rows_;
  std::vector<Steps> steps_;
};

/// Calls visit(piece, values) for each piece that has noise of its own and a row left to take.
template <class Visit>
void for_pieces(std::span<const Column> columns, std::span<const Piece> pieces,
                std::span<const double> centres, const Visit& visit) {
  std::vector<char> free;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    if (i == 0 || pieces[i].column != pieces[i - 1].column) free.assign(columns[0].size(), 1);
    std::vector<double> values = pieces[i].take(columns, centres, free);
    const auto missing = [](double value) { return std::isnan(value); };
    if (pieces[i].share > 0 && !std::ranges::all_of(values, missing)) visit(pieces[i], values);
  }
}

}  // namespace dphmm::detail
