#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "../base/require.hpp"
#include "../base/vectorize.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../sums/symbol_counts.hpp"

namespace dphmm {

struct CategoricalPriors {
  /// One for each symbol. By default they average 1, in proportion to the series' own counts + 1.
  std::vector<double> pseudo_counts{};
};

/// y is one of `symbols` values from 0 up, or `missing`. Each regime's shares are drawn from
/// Dirichlet(a), so that with counts c, which sum to n, and A the sum of a,
///
///     p(y) = Gamma(A) / Gamma(A + n) * product over k of Gamma(a[k] + c[k]) / Gamma(a[k]).
///
/// A score takes O(symbols) time. Parameters: the share of each symbol.
class Categorical {
 public:
  static constexpr std::uint8_t missing = detail::SymbolCounts::missing;

  /// The counts are too many to pass around, so they are taken when they are used.
  struct Statistics {
    Index start;
    Index end;
  };

  Categorical(std::span<const std::uint8_t> y, std::size_t symbols,
              const CategoricalPriors& priors = {})
      : counts_(std::make_shared<const detail::SymbolCounts>(y, symbols)),
        prior_(
            std::make_shared<const Dirichlet>(priors.pseudo_counts, symbols, tally({0, size()}))) {}

  [[nodiscard]] Index size() const { return counts_->size(); }
  [[nodiscard]] std::size_t parameter_count() const { return counts_->symbols(); }
  [[nodiscard]] std::span<const double> pseudo_counts() const { return prior_->pseudo_counts; }
  [[nodiscard]] static Statistics statistics(Index start, Index end) { return {start, end}; }

  [[nodiscard]] double log_marginal(const Statistics& regime) const {
    return prior_->log_marginal(tally(regime));
  }

  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    const Tally counts = tally(regime);
    const auto shares = parameters.first(parameter_count());
    for (std::size_t k = 0; k < shares.size(); ++k) {
      shares[k] = rng.gamma(pseudo_counts()[k] + counts[k]);
    }
    const double total = detail::sum(shares);
    for (double& share : shares) share /= total;
  }

  [[nodiscard]] double log_density(const Statistics& regime,
                                   std::span<const double> parameters) const {
    if (regime.end == regime.start + 1) {
      const std::uint8_t symbol = (*counts_)[regime.start];
      return symbol == missing ? 0 : std::log(parameters[symbol]);
    }
    const Tally counts = tally(regime);
    double total = 0;
    for (std::size_t k = 0; k < parameter_count(); ++k) {
      if (counts[k] > 0) total += counts[k] * std::log(parameters[k]);
    }
    return total;
  }

 private:
  using Tally = detail::SymbolCounts::Tally;

  /// The prior, with a table of log Gamma(a[k] + c) - log Gamma(a[k]) for small counts c.
  struct Dirichlet {
    /// Larger counts are computed, which keeps the tables in the processor's cache.
    static constexpr Index most_tabulated = 2048;

    Dirichlet(const std::vector<double>& given, std::size_t symbols, const Tally& all)
        : pseudo_counts(given.empty() ? centred(symbols, all) : given),
          weight(detail::sum(pseudo_counts)) {
      detail::require(pseudo_counts.size() == symbols, "each symbol needs one pseudo-count");
      for (std::size_t k = 0; k < symbols; ++k) {
        const double a = pseudo_counts[k];
        detail::require(a >= 1e-12 && a <= 1e9, "a pseudo-count must be from 1e-12 to 1e9");
        log_gammas += detail::log_gamma(a);
        rows.push_back(static_cast<Index>(log_rising.size()));
        log_rising.push_back(0);
        for (Index c = 0; c < std::min(all[k], most_tabulated); ++c) {
          log_rising.push_back(log_rising.back() + std::log(a + c));
        }
      }
      log_gamma_of_weight = detail::log_gamma(weight);
    }

    static std::vector<double> centred(std::size_t symbols, const Tally& all) {
      std::vector<double> counts(all.begin(), all.begin() + static_cast<std::ptrdiff_t>(symbols));
      const double mean = detail::sum(counts) / static_cast<double>(symbols) + 1;
      for (double& count : counts) count = (count + 1) / mean;
      return counts;
    }

    [[nodiscard]] DPHMM_INLINE double log_marginal(const Tally& counts) const {
      const std::size_t symbols = pseudo_counts.size();
      Index points = 0;
      Index most = 0;
      for (std::size_t k = 0; k < symbols; ++k) {
        points += counts[k];
        most = std::max(most, counts[k]);
      }
      if (points == 0) return 0;
      std::array<double, missing> terms;
      double total = log_gamma_of_weight - detail::log_gamma(weight + points);
      if (most <= most_tabulated) {
        for (std::size_t k = 0; k < symbols; ++k) terms[k] = log_rising[rows[k] + counts[k]];
      } else {
        const double* a = pseudo_counts.data();
        for (std::size_t k = 0; k < symbols; ++k) terms[k] = detail::log_gamma(a[k] + counts[k]);
        total -= log_gammas;
      }
      return total + detail::sum({terms.data(), symbols});
    }

    std::vector<double> pseudo_counts;
    double weight;
    double log_gamma_of_weight = 0;
    double log_gammas = 0;    ///< Of the pseudo-counts, summed.
    std::vector<Index> rows;  ///< Where each symbol's table begins.
    std::vector<double> log_rising;
  };

  [[nodiscard]] DPHMM_INLINE Tally tally(const Statistics& regime) const {
    Tally counts;
    counts_->count(regime.start, regime.end, counts);
    return counts;
  }

  std::shared_ptr<const detail::SymbolCounts> counts_;
  std::shared_ptr<const Dirichlet> prior_;
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
