// Correlated columns as independent pieces: each column less what earlier ones predict of it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "../numerics/cholesky.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"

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

/// Rows. A gap this long can hold a regime.
inline constexpr std::size_t long_gap = 8;

/// Adds to the rows that a model leaves to another every second row beside each long gap. Both then
/// see both sides of a change at the gap's edge.
inline void share_margins(std::span<char> left) {
  constexpr std::size_t margin = 64;
  const std::vector<char> gaps(left.begin(), left.end());
  for (std::size_t start = 0, end = 0; start < gaps.size(); start = end + 1) {
    for (end = start; end < gaps.size() && gaps[end] != 0;) ++end;
    if (end - start < long_gap) continue;
    const std::size_t last = std::min(gaps.size(), end + margin);
    for (std::size_t t = start - std::min(start, margin); t < last; ++t) {
      if (t % 2 == 0) left[t] = 1;
    }
  }
}

/// A column less a weighted sum of others, its parents, each measured from a centre.
struct Piece {
  std::size_t column = 0;
  std::vector<std::size_t> parents{};
  std::vector<double> weights{};
  /// Its variance over the column's. 0 for a copy: one that its parents determine in most rows.
  double share = 1;
  /// The SD of the column's noise.
  double unit = 1;

  [[nodiscard]] std::vector<double> values(std::span<const Column> columns,
                                           std::span<const double> centres) const {
    std::vector<double> rest(columns[column].begin(), columns[column].end());
    for (std::size_t i = 0; i < parents.size(); ++i) {
      const Column parent = columns[parents[i]];
      const double centre = centres[parents[i]];
      for (std::size_t t = 0; t < rest.size(); ++t) rest[t] -= weights[i] * (parent[t] - centre);
    }
    return rest;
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

/// A copy has no noise to judge a change by, and may differ in odd rows. This leaves its lasting
/// breaks, under a little made-up noise. Returns whether it has any.
inline bool keep_breaks(const Piece& copy, std::span<double> values) {
  constexpr std::size_t reach = 4;
  constexpr double noise = 0.1;  // in the column's SDs
  std::vector<double> seen(values.begin(), values.end());
  std::erase_if(seen, [](double value) { return std::isnan(value); });
  std::array<double, 2 * reach + 1> window;
  if (seen.size() < window.size()) return false;
  Rng rng(copy.column);
  double least = infinity;
  double most = -infinity;
  std::size_t i = 0;
  for (double& value : values) {
    if (std::isnan(value)) continue;
    const std::size_t centre = std::clamp(i++, reach, seen.size() - 1 - reach);
    std::copy_n(&seen[centre - reach], window.size(), window.begin());
    const double level = median(window);
    least = std::min(least, level);
    most = std::max(most, level);
    value = level + noise * copy.unit * rng.normal();
  }
  return most - least > noise * noise * copy.unit;
}

/// Calls visit(piece, values) for each piece that has anything to show. Those of one column are
/// next to each other, and each is missing in the rows that an earlier one took.
template <class Visit>
void for_pieces(std::span<const Column> columns, std::span<const Piece> pieces,
                std::span<const double> centres, const Visit& visit) {
  const auto missing = [](double value) { return std::isnan(value); };
  std::vector<char> taken;
  std::vector<char> left;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    const Piece& piece = pieces[i];
    const Column column = columns[piece.column];
    if (i == 0 || piece.column != pieces[i - 1].column) taken.assign(column.size(), 0);
    std::vector<double> values = piece.values(columns, centres);
    left.assign(column.size(), 0);
    if (i + 1 < pieces.size() && pieces[i + 1].column == piece.column) {
      for (std::size_t t = 0; t < column.size(); ++t) {
        left[t] = static_cast<char>(missing(values[t]) && taken[t] == 0);
      }
      share_margins(left);
    }
    for (std::size_t t = 0; t < column.size(); ++t) {
      if (taken[t] != 0 || left[t] != 0) values[t] = not_a_number;
      if (!missing(values[t])) taken[t] = 1;
    }
    if (piece.share > 0 ? !std::ranges::all_of(values, missing) : keep_breaks(piece, values)) {
      visit(piece, values);
    }
  }
}

}  // namespace dphmm::detail
