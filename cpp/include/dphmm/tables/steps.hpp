// Regressions among the columns' steps, which few changes disturb.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "../base/interruption.hpp"
#include "../numerics/cholesky.hpp"
#include "../numerics/math.hpp"
#include "../numerics/noise.hpp"
#include "../random.hpp"
#include "pieces.hpp"

namespace dphmm::detail {

/// One of n rows from each of `count` even stretches. Rows at even distances could all be missing,
/// as where a column is read on every second row.
inline std::vector<std::size_t> sampled_rows(std::size_t n, std::size_t count) {
  Rng rng(0);
  std::vector<std::size_t> rows;
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t first = i * n / count;
    rows.push_back(first + rng.below(static_cast<Index>((i + 1) * n / count - first)));
  }
  return rows;
}

/// A sample of the differences between the means of neighbouring blocks of rows.
class Steps {
 public:
  /// A share of the variance below this is rounding, also of numbers written with seven digits.
  static constexpr double nothing = 1e-10;

  struct Regression {
    /// In the columns' own units.
    std::vector<double> weights;
    std::vector<double> residuals;
    /// What its steps are worth in independent ones.
    double rows;
    /// The column's sum of squares, and the share of it that is left.
    double total;
    double share;
    /// What the last parent leaves of what the others had left.
    double last_share;
  };

  Steps(std::span<const Column> columns, std::size_t block) {
    // Fewer in a wide table, as every pair of columns is compared.
    const auto most_steps = std::clamp<std::size_t>(400'000 / columns.size(), 1024, 4096);
    const std::size_t n = columns.front().size();
    const std::size_t pairs = n - std::min(2 * block - 1, n);
    count_ = std::min(pairs, most_steps);
    const double apart = static_cast<double>(pairs) / static_cast<double>(count_ * block + 1);
    worth_ = std::min(1.0, apart * (block == 1 ? 2.0 / 3 : 4.0 / 3));
    const std::vector<std::size_t> rows = sampled_rows(pairs, count_);
    for (const Column column : columns) {
      Sample& sample = samples_.emplace_back();
      sample.unit = noise_sd(checked_length(n), [&](Index t) { return column[t]; });
      for (const std::size_t row : rows) {
        const double step = step_at(column, row, block);
        sample.known.push_back(std::isfinite(step) ? 1 : 0);
        sample.values.push_back(std::isfinite(step) ? step / sample.unit : 0);
      }
      sample.centre();
    }
    leave_out_wild_rows();
  }

  [[nodiscard]] double unit(std::size_t column) const { return samples_[column].unit; }
  [[nodiscard]] const std::vector<double>& of(std::size_t column) const {
    return samples_[column].values;
  }

  /// The candidates, those most like the residuals first.
  [[nodiscard]] std::vector<std::size_t> likeliest(std::span<const std::size_t> candidates,
                                                   std::span<const double> residuals) const {
    std::vector<double> scores(samples_.size());
    Interruption::point(candidates.size() * count_);
    vectorized([&] {
      for (const std::size_t i : candidates) {
        const double product = long_dot(of(i).data(), residuals.data(), count_);
        scores[i] = -square(product) / samples_[i].squares;
      }
    });
    std::vector<std::size_t> ranked(candidates.begin(), candidates.end());
    std::ranges::stable_sort(ranked, {}, [&](std::size_t i) { return scores[i]; });
    return ranked;
  }

  /// Least squares on the steps that the column and all its parents have.
  [[nodiscard]] std::optional<Regression> regress(std::size_t column,
                                                  std::span<const std::size_t> parents) const {
    return regress(column, parents, known(column, parents));
  }

  /// The weights with which the parents give the column exactly but in scattered rows, if any do.
  [[nodiscard]] std::optional<std::vector<double>> exact(
      std::size_t column, std::span<const std::size_t> parents) const {
    constexpr int most_rounds = 12;
    constexpr double fewest_kept = 0.6;
    constexpr double far = 4;  // in median residuals
    const std::vector<double> all = known(column, parents);
    std::vector<double> kept = all;
    const auto first = regress(column, parents, kept);
    auto fit = first;
    for (int round = 0; fit && round < most_rounds; ++round) {
      if (fit->rows < fewest_kept * first->rows || fit->total < first->total / 4) break;
      if (fit->share <= nothing) {
        return are_scattered(all, kept) ? std::optional(fit->weights) : std::nullopt;
      }
      std::vector<double> sizes;
      for (std::size_t i = 0; i < count_; ++i) {
        if (kept[i] > 0) sizes.push_back(std::abs(fit->residuals[i]));
      }
      const double limit = far * median(sizes);
      for (std::size_t i = 0; i < count_; ++i) {
        kept[i] *= std::abs(fit->residuals[i]) <= limit ? 1 : 0;
      }
      const double before = fit->share;
      fit = regress(column, parents, kept);
      if (fit && fit->share > 0.85 * before) break;  // as little as normal noise would lose
    }
    return {};
  }

 private:
  struct Sample {
    /// In units of the column's noise, and 0 where not known.
    std::vector<double> values;
    std::vector<double> known;
    double unit = 1;
    double squares = nothing;

    /// A common trend is no common noise.
    void centre() {
      const double mean = sum(values) / std::max(sum(known), 1.0);
      for (std::size_t i = 0; i < values.size(); ++i) values[i] -= mean * known[i];
      squares = dot(values.data(), values.data(), values.size()) + nothing;
    }
  };

  /// From a row that has a value, a step reaches past a few that have none: a column may be read
  /// less often than the others.
  static double step_at(Column column, std::size_t start, std::size_t block) {
    constexpr std::size_t furthest = 64;
    const double before = observed_mean(column.subspan(start, block));
    const std::size_t last = std::min(column.size() - block, start + block + furthest);
    std::size_t next = start + block;
    while (!std::isnan(before) && next < last && std::isnan(column[next])) ++next;
    return observed_mean(column.subspan(next, block)) - before;
  }

  /// Whether the steps that were not `kept` are no more crowded anywhere than chance would make
  /// them.
  static bool are_scattered(const std::vector<double>& all, const std::vector<double>& kept) {
    std::vector<double> odd{0};  // running totals
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (all[i] > 0) odd.push_back(odd.back() + 1 - kept[i]);
    }
    const auto count = static_cast<double>(odd.size() - 1);
    const double share = odd.back() / count;
    double highest = 0;
    double lowest = 0;
    for (std::size_t i = 0; i < odd.size(); ++i) {
      highest = std::max(highest, odd[i] - share * static_cast<double>(i));
      lowest = std::min(lowest, odd[i] - share * static_cast<double>(i));
    }
    // Kuiper's test at about 0.1%, where an odd row makes two odd steps.
    return highest - lowest <= 2.3 * std::sqrt(2 * count * share * (1 - share));
  }

  /// A far step in any column is a change or an outlier. At least half of the rows stay.
  void leave_out_wild_rows() {
    constexpr double wild = 4.5;  // SDs
    if (count_ == 0) return;
    std::vector<double> largest(count_, 0);
    for (const Sample& sample : samples_) {
      const double sd = std::sqrt(sample.squares / std::max(sum(sample.known), 1.0));
      for (std::size_t i = 0; i < count_; ++i) {
        largest[i] = std::max(largest[i], std::abs(sample.values[i]) / sd);
      }
    }
    std::vector<double> sizes = largest;
    const double limit = std::max(wild, median(sizes));
    for (Sample& sample : samples_) {
      for (std::size_t i = 0; i < count_; ++i) {
        if (largest[i] > limit) sample.values[i] = sample.known[i] = 0;
      }
      sample.centre();
    }
  }

  [[nodiscard]] std::vector<double> known(std::size_t column,
                                          std::span<const std::size_t> parents) const {
    std::vector<double> all = samples_[column].known;
    for (const std::size_t parent : parents) {
      for (std::size_t i = 0; i < count_; ++i) all[i] *= samples_[parent].known[i];
    }
    return all;
  }

  [[nodiscard]] std::optional<Regression> regress(std::size_t column,
                                                  std::span<const std::size_t> parents,
                                                  const std::vector<double>& used) const {
    constexpr std::size_t steps_per_weight = 4;
    const std::size_t m = count_;
    const std::size_t k = parents.size();
    const double count = sum(used);
    if (count < static_cast<double>(steps_per_weight * (k + 1))) return {};
    std::vector<double> terms((k + 1) * m);  // centred: the parents, then the column
    std::vector<double> gram;
    for (std::size_t a = 0; a <= k; ++a) {
      const auto& values = of(a < k ? parents[a] : column);
      const double mean = dot(values.data(), used.data(), m) / count;
      for (std::size_t i = 0; i < m; ++i) terms[a * m + i] = (values[i] - mean) * used[i];
      for (std::size_t b = 0; b <= a; ++b) gram.push_back(dot(&terms[a * m], &terms[b * m], m));
    }
    const double total = gram.back();
    if (!(total > nothing * count) || !factorize(gram.data(), k)) return {};
    std::vector<double> weights(&gram[k * (k + 1) / 2], &gram.back());
    solve_lower(gram.data(), weights);
    const double explained_last = square(weights.back());
    solve_upper(gram.data(), weights);
    std::vector<double> residuals(&terms[k * m], &terms[k * m] + m);
    for (std::size_t a = 0; a < k; ++a) {
      for (std::size_t i = 0; i < m; ++i) residuals[i] -= weights[a] * terms[a * m + i];
      weights[a] *= unit(column) / unit(parents[a]);
    }
    const double left = dot(residuals.data(), residuals.data(), m);
    return Regression{std::move(weights), std::move(residuals),          worth_ * count, total,
                      left / total,       left / (left + explained_last)};
  }

  std::size_t count_;
  double worth_;
  std::vector<Sample> samples_;
};

}  // namespace dphmm::detail
