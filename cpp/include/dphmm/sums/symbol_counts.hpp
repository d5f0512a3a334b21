#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../base/buffer.hpp"
#include "../base/require.hpp"
#include "../base/vectorize.hpp"
#include "../index.hpp"

namespace dphmm::detail {

/// How often each symbol occurs in any stretch of a series, in O(symbols) time.
///
/// Prefix counts are kept at checkpoints about as many points apart as there are symbols, and the
/// points between an end and its nearest checkpoint are scanned. That takes at most five bytes a
/// point, whatever the number of symbols. A short series, whose counts stay in the cache, has four
/// times as many checkpoints.
class SymbolCounts {
 public:
  static constexpr std::uint8_t missing = 255;
  /// By symbol. The last entry lets a scan pass missing points without a branch, and means nothing.
  using Tally = std::array<Index, missing + 1>;

  /// Each value is below `symbols`, or `missing`.
  SymbolCounts(std::span<const std::uint8_t> y, std::size_t symbols)
      : size_(checked_length(y.size())),
        symbols_(checked_symbols(symbols)),
        shift_(std::countr_zero(std::bit_ceil(y.size() > short_series ? symbols : symbols / 4))),
        y_(y.begin(), y.end()),
        checkpoints_(make_buffer<Index>(((y.size() >> shift_) + 1) * symbols)) {
    Tally tally{};
    for (Index t = 0; t <= size_; ++t) {
      if (t == t >> shift_ << shift_) std::copy_n(tally.begin(), symbols, row(t));
      if (t == size_) break;
      if (y[t] >= symbols && y[t] != missing) reject_at("an unknown symbol", t);
      ++tally[y[t]];
    }
    require(tally[missing] < size_, "every value is missing");
  }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] std::size_t symbols() const { return symbols_; }
  [[nodiscard]] std::uint8_t operator[](Index t) const { return y_[t]; }

  /// Writes the counts over [start, end) to the first symbols() entries.
  DPHMM_INLINE void count(Index start, Index end, Tally& tally) const {
    const std::size_t symbols = symbols_;
    tally[missing] = 0;
    if (end - start <= Index{1} << shift_ >> 1) {
      std::fill_n(tally.begin(), symbols, 0);
      scan(start, end, tally);
      return;
    }
    const Index low = nearest_checkpoint(start);
    const Index high = nearest_checkpoint(end);
    const Index* before = row(low);
    const Index* after = row(high);
    for (std::size_t k = 0; k < symbols; ++k) tally[k] = after[k] - before[k];
    scan(start, low, tally);
    scan(high, end, tally);
  }

 private:
  static constexpr std::size_t short_series = 16384;

  static std::size_t checked_symbols(std::size_t symbols) {
    require(symbols >= 1 && symbols <= missing, "there must be from 1 to 255 symbols");
    return symbols;
  }

  [[nodiscard]] DPHMM_INLINE Index nearest_checkpoint(Index t) const {
    return std::min(t + (Index{1} << shift_ >> 1), size_) >> shift_ << shift_;
  }

  [[nodiscard]] DPHMM_INLINE Index* row(Index checkpoint) const {
    return &checkpoints_[static_cast<std::size_t>(checkpoint >> shift_) * symbols_];
  }

  /// Adds the points of [from, to), or takes away those of [to, from).
  DPHMM_INLINE void scan(Index from, Index to, Tally& tally) const {
    const Index step = from < to ? 1 : -1;
    const Index last = std::max(from, to);
    const std::uint8_t* y = y_.data();
    for (Index t = std::min(from, to); t < last; ++t) tally[y[t]] += step;
  }

  Index size_;
  std::size_t symbols_;
  int shift_;  ///< Checkpoints are 2^shift points apart.
  std::vector<std::uint8_t> y_;
  Buffer<Index> checkpoints_;
};

}  // namespace dphmm::detail
