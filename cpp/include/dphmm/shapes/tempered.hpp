#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "../base/require.hpp"
#include "../base/vectorize.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../sums/symbol_counts.hpp"

namespace dphmm::detail {

/// The symbols of the windows of one width, whose shares hold within a regime.
class SymbolRow {
 public:
  /// A window reaches `reach` points to either side, and counts as `weight` independent ones.
  SymbolRow(std::span<const std::uint8_t> y, std::size_t symbols, Index reach, double weight)
      : counts_(y, symbols), reach_(reach), weight_(weight), log_shares_(symbols) {
    require(reach >= 0 && weight > 0, "a row of symbols needs a reach and a positive weight");
    SymbolCounts::Tally all;
    counts_.count(0, counts_.size(), all);
    double total = 0;
    for (std::size_t k = 0; k < symbols; ++k) total += all[k] + 1;
    for (std::size_t k = 0; k < symbols; ++k) log_shares_[k] = std::log((all[k] + 1) / total);
  }

  [[nodiscard]] Index size() const { return counts_.size(); }
  [[nodiscard]] std::size_t symbols() const { return log_shares_.size(); }

  /// The log likelihood of the regime's own shares, less that of the whole series' shares.
  [[nodiscard]] DPHMM_INLINE double log_ratio(Index start, Index end) const {
    const SymbolCounts::Tally counts = within(start, end);
    std::array<double, SymbolCounts::missing> terms;
    const double* log_shares = log_shares_.data();
    const std::size_t count = symbols();
    Index windows = 0;
    Index most = 0;
    for (std::size_t k = 0; k < count; ++k) {
      windows += counts[k];
      most = std::max(most, counts[k]);
    }
    if (most < tabulated) {
      const double* logs = small_logs().data();
      for (std::size_t k = 0; k < count; ++k) terms[k] = logs[counts[k]];
    } else {
      for (std::size_t k = 0; k < count; ++k) terms[k] = fast_log(std::max(counts[k], 1));
    }
    for (std::size_t k = 0; k < count; ++k) terms[k] = counts[k] * (terms[k] - log_shares[k]);
    return weight_ * (sum({terms.data(), count}) - windows * fast_log(std::max(windows, 1)));
  }

  /// The same, for given shares.
  [[nodiscard]] double log_ratio(Index start, Index end, std::span<const double> shares) const {
    const SymbolCounts::Tally counts = within(start, end);
    double total = 0;
    for (std::size_t k = 0; k < symbols(); ++k) {
      if (counts[k] > 0) total += counts[k] * (std::log(shares[k]) - log_shares_[k]);
    }
    return weight_ * total;
  }

  /// Under a flat prior.
  void draw(Index start, Index end, Rng& rng, std::span<double> shares) const {
    const SymbolCounts::Tally counts = within(start, end);
    for (std::size_t k = 0; k < symbols(); ++k) shares[k] = rng.gamma(1 + weight_ * counts[k]);
    const double total = sum(shares);
    for (double& share : shares) share /= total;
  }

 private:
  static constexpr Index tabulated = 2048;

  static const std::array<double, tabulated>& small_logs() {
    static const auto logs = [] {
      std::array<double, tabulated> table{};
      for (std::size_t c = 1; c < table.size(); ++c) table[c] = std::log(static_cast<double>(c));
      return table;
    }();
    return logs;
  }

  /// A window that straddles a change has the shape of neither side, so neither counts it.
  [[nodiscard]] DPHMM_INLINE SymbolCounts::Tally within(Index start, Index end) const {
    SymbolCounts::Tally counts;
    const Index trimmed = std::min(reach_, (end - start) / 2);
    counts_.count(start + trimmed, trimmed < reach_ ? start + trimmed : end - trimmed, counts);
    return counts;
  }

  SymbolCounts counts_;
  Index reach_;
  double weight_;
  std::vector<double> log_shares_;
};

/// Rows of symbols that share a partition. A regime's score is the sum of their weighted log
/// likelihood ratios, less the price at its start, which stands for integrating over its shares.
///
/// Parameters: the shares of each row in turn.
class TemperedSymbols {
 public:
  struct Statistics {
    Index start;
    Index end;
  };
  static constexpr Index search_step = 128;

  TemperedSymbols(std::vector<SymbolRow> rows, std::span<const double> prices)
      : rows_(std::make_shared<const std::vector<SymbolRow>>(std::move(rows))),
        prices_(std::make_shared<const std::vector<double>>(prices.begin(), prices.end())) {
    require(!rows_->empty(), "there are no symbols to fit");
    require(std::ssize(prices) == size(),
            "each point needs the price of a regime that starts there");
    for (const SymbolRow& row : *rows_) {
      require(row.size() == size() && row.symbols() == symbols(), "the rows of symbols differ");
    }
  }

  [[nodiscard]] Index size() const { return rows_->front().size(); }
  [[nodiscard]] std::size_t parameter_count() const { return rows_->size() * symbols(); }
  [[nodiscard]] static bool depends_on_edges() { return true; }
  [[nodiscard]] static Statistics statistics(Index start, Index end) { return {start, end}; }

  [[nodiscard]] double log_marginal(const Statistics& regime) const {
    double total = -(*prices_)[static_cast<std::size_t>(regime.start)];
    for (const SymbolRow& row : *rows_) total += row.log_ratio(regime.start, regime.end);
    return total;
  }

  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    for (const SymbolRow& row : *rows_) {
      row.draw(regime.start, regime.end, rng, parameters.first(symbols()));
      parameters = parameters.subspan(symbols());
    }
  }

  [[nodiscard]] double log_density(const Statistics& regime,
                                   std::span<const double> parameters) const {
    double total = 0;
    for (const SymbolRow& row : *rows_) {
      total += row.log_ratio(regime.start, regime.end, parameters);
      parameters = parameters.subspan(symbols());
    }
    return total;
  }

 private:
  [[nodiscard]] std::size_t symbols() const { return rows_->front().symbols(); }

  std::shared_ptr<const std::vector<SymbolRow>> rows_;
  std::shared_ptr<const std::vector<double>> prices_;
};

}  // namespace dphmm::detail
