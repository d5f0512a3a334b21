#pragma once

#include <cmath>
#include <cstddef>
#include <numeric>
#include <vector>

namespace check {

/// Pearson's chi-squared for independent draws, as a standard normal score (Wilson and Hilferty
/// 1931). Cells that expect fewer than 10 draws are pooled; a draw in an impossible cell is
/// infinite.
inline double misfit(const std::vector<double>& counts, const std::vector<double>& probabilities) {
  const double draws = std::accumulate(counts.begin(), counts.end(), 0.0);
  double statistic = 0;
  double freedom = -1;
  double rare_count = 0;
  double rare_expected = 0;
  const auto add = [&](double count, double expected) {
    statistic += (count - expected) * (count - expected) / expected;
    freedom += 1;
  };
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (probabilities[i] == 0 && counts[i] > 0) return HUGE_VAL;
    if (draws * probabilities[i] >= 10) {
      add(counts[i], draws * probabilities[i]);
    } else {
      rare_count += counts[i];
      rare_expected += draws * probabilities[i];
    }
  }
  if (rare_expected > 0) add(rare_count, rare_expected);
  const double variance = 2 / (9 * freedom);
  return (std::cbrt(statistic / freedom) - (1 - variance)) / std::sqrt(variance);
}

/// The right distribution exceeds this score about once in three million tests.
inline constexpr double most_misfit = 5;

}  // namespace check
