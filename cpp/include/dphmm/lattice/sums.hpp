// Backward sums over the partitions whose boundaries lie at the peaks of cells (Fearnhead 2006).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "../numerics/math.hpp"
#include "../target/target.hpp"
#include "cells.hpp"

namespace dphmm::detail {

/// Steps from a last cell towards the first. At each it weighs the cells where the regime that
/// begins there may end, with all that can follow. A cell counts once for each of its positions,
/// and each boundary earns `bonus`. `cut_cost` is about the most that a needless one loses.
/// About `beam` ends are kept, or by default as many as are affordable.
class BackwardSums {
 public:
  BackwardSums(const Target& target, const Cells& cells, std::size_t last, double bonus,
               double cut_cost, std::size_t beam = 0)
      : target_(target),
        cells_(cells),
        bonus_(bonus),
        margin_(cut_cost + spare_nats),
        beam_(beam > 0 ? beam : std::max(least_beam, affordable_arcs / cells.size())),
        costly_(target.model().cost() > 1) {
    enter(last, 0);
  }

  /// Moves to `cell`, the one before that of the last call.
  void step_to(std::size_t cell) {
    if (here_ != 0 && total_ > 0) {
      prune();
      enter(here_, log_total_ + bonus_ + fast_log(cells_.width(here_)));
    }
    here_ = cell;
    // The newest end is repeated to fill the last vector, as a scalar remainder takes far longer.
    const std::size_t count = live_.size();
    padded_ = costly_ ? count : (count + vector_size - 1) / vector_size * vector_size;
    std::fill_n(&ends_[count], vector_size - 1, ends_[count - 1]);
    std::fill_n(&ahead_[count], vector_size - 1, -infinity);
    std::fill_n(starts_.begin(), padded_, cells_.peaks[cell]);
    target_.scores(starts_.data(), ends_.data(), {values_.data(), padded_});
    for (std::size_t j = count; j-- > 0;) {
      if (ends_[j] - starts_[j] >= target_.min_length()) break;
      const bool some_fit =
          cells_.starts[live_[j] + 1] - cells_.starts[cell] > target_.min_length();
      values_[j] = some_fit ? values_[j] - partly_too_short : -infinity;
    }
    vectorized([this] { weigh(); });
  }

  /// From the farthest to the nearest.
  [[nodiscard]] std::span<const std::uint32_t> ends() const { return live_; }
  [[nodiscard]] std::span<const double> weights() const { return {weights_.data(), live_.size()}; }
  /// Of the weights. It is 0 where no regime fits.
  [[nodiscard]] double total() const { return total_; }
  /// The log mass of all that can follow a boundary here.
  [[nodiscard]] double log_total() const { return log_total_; }

 private:
  /// The rest have paid for one more boundary, so an end is dropped when it is this much more
  /// behind.
  static constexpr double spare_nats = 22;
  /// Ends that are less likely than this beside the best are left to the other moves.
  static constexpr double least_log_weight = -15;
  static constexpr std::size_t vector_size = 8;
  /// With few cells every pair is weighed, as the beam can drop the end of a long regime.
  static constexpr std::size_t affordable_arcs = 2'400'000;
  /// With many, the cost is held linear by this many ends: a few regimes of vague changes.
  static constexpr std::size_t least_beam = 400;
  /// Nats lost by two cells whose peaks are too close for min_length, though some places are not.
  static constexpr double partly_too_short = 2;

  void enter(std::size_t cell, double ahead) {
    const std::size_t count = live_.size();
    if (count + vector_size > ends_.size()) {
      const std::size_t room = 2 * count + 16 * vector_size;
      live_.reserve(room);
      for (auto* places : {&starts_, &ends_}) places->resize(room);
      for (auto* numbers : {&ahead_, &values_, &weights_}) numbers->resize(room);
    }
    live_.push_back(static_cast<std::uint32_t>(cell));
    ends_[count] = cells_.peaks[cell];
    ahead_[count] = ahead;
  }

  DPHMM_INLINE void weigh() {
    const std::span<double> values(values_.data(), padded_);
    const std::span<double> weights(weights_.data(), padded_);
    const double* const ahead = ahead_.data();
    for (std::size_t j = 0; j < values.size(); ++j) values[j] += ahead[j];
    const double top = greatest(values);
    for (std::size_t j = 0; j < values.size(); ++j) {
      weights[j] = fast_exp(values[j] - top > least_log_weight ? values[j] - top : -infinity);
    }
    total_ = top > -infinity ? sum(weights) : 0;
    log_total_ = top + fast_log(total_);
  }

  /// As in PELT (Killick et al. 2012), an end that has fallen far behind cannot catch up.
  void prune() {
    // The newest have had no time to gain, and those within min_length have not been weighed.
    std::size_t settled = live_.size();
    while (settled > 0 && ends_[settled - 1] - starts_[0] < target_.min_length()) --settled;
    double least = log_total_ - margin_;
    if (settled > beam_) {
      settled -= beam_ / 4;
      const std::span ranked(weights_.data(), settled);
      std::copy_n(values_.begin(), settled, ranked.begin());
      std::ranges::nth_element(ranked, ranked.begin() + static_cast<std::ptrdiff_t>(beam_ / 2),
                               std::greater{});
      least = std::max(least, ranked[beam_ / 2]);
      // Ties must not take the best along.
      least = std::min(least, std::nextafter(std::ranges::max(ranked), -infinity));
    } else if (values_[0] > least) {
      return;
    }
    std::size_t kept = 0;
    for (std::size_t j = 0; j < live_.size(); ++j) {
      live_[kept] = live_[j];
      ends_[kept] = ends_[j];
      ahead_[kept] = ahead_[j];
      kept += values_[j] > least || values_[j] >= log_total_ || j >= settled ? 1 : 0;
    }
    live_.resize(kept);
  }

  const Target& target_;
  const Cells& cells_;
  double bonus_;
  double margin_;
  std::size_t beam_;
  bool costly_;  ///< Such a model is scored one regime at a time.
  std::size_t here_ = 0;
  std::size_t padded_ = 0;
  double total_ = 0;
  double log_total_ = 0;
  std::vector<std::uint32_t> live_;
  std::vector<Index> starts_;
  std::vector<Index> ends_;
  std::vector<double> ahead_;  ///< The log mass of all that follows a boundary in each live cell.
  std::vector<double> values_;
  std::vector<double> weights_;
};

}  // namespace dphmm::detail
