#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "any_model.hpp"

namespace dphmm::detail {

/// The latest log marginals of one model, for one thread. A chain meets the same regimes again and
/// again, so this pays where a score costs much more than a look-up.
class Memo {
 public:
  /// With room for the variants of this many regimes.
  explicit Memo(std::size_t regimes)
      : entries_(std::bit_ceil(std::clamp(per_regime * regimes, fewest, most))),
        shift_(64 - std::countr_zero(entries_.size())) {}

  void log_marginals(const AnyModel& model, const Index* starts, const Index* ends,
                     std::span<double> out) {
    places_.clear();
    starts_.clear();
    ends_.clear();
    for (std::size_t i = 0; i < out.size(); ++i) {
      const Entry& entry = entry_for(starts[i], ends[i]);
      out[i] = entry.value;
      if (entry.start == starts[i] && entry.end == ends[i]) continue;
      places_.push_back(i);
      starts_.push_back(starts[i]);
      ends_.push_back(ends[i]);
    }
    if (places_.empty()) return;
    values_.resize(places_.size());
    model.log_marginals(starts_.data(), ends_.data(), values_);
    for (std::size_t j = 0; j < places_.size(); ++j) {
      out[places_[j]] = values_[j];
      entry_for(starts_[j], ends_[j]) = {starts_[j], ends_[j], values_[j]};
    }
  }

 private:
  static constexpr std::size_t per_regime = 256;
  static constexpr std::size_t fewest = 2048;
  static constexpr std::size_t most = 65536;

  struct Entry {
    Index start = -1;
    Index end = -1;
    double value = 0;
  };

  Entry& entry_for(Index start, Index end) {
    const auto key = static_cast<std::uint64_t>(start) << 32U | static_cast<std::uint64_t>(end);
    return entries_[key * 0x9e3779b97f4a7c15 >> shift_];
  }

  std::vector<Entry> entries_;
  unsigned shift_;
  std::vector<std::size_t> places_;
  std::vector<Index> starts_;
  std::vector<Index> ends_;
  std::vector<double> values_;
};

}  // namespace dphmm::detail
