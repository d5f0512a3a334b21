#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../base/buffer.hpp"
#include "../base/require.hpp"
#include "../index.hpp"
#include "moments.hpp"

namespace dphmm::detail {

/// The moments of any range of rows, from prefix sums.
///
/// Plain prefix sums lose a quiet regime's variance after a huge value or at a far level. So the
/// sums are centred, and restart in a new zone, with a new centre, before their rounding error can
/// reach the noise. Most series are one zone. A range that spans several merges them from a tree.
template <std::size_t Width>
class MomentSums {
 public:
  /// `row(t, values)` fills row t, with NaN where it is missing. `resolution` holds each column's
  /// smallest spread of interest.
  template <class Row>
  MomentSums(Index n, const Numbers<Width>& resolution, const Row& row)
      : width_(resolution.size()), sums_(make_buffer<double>((n + std::size_t{1}) * stride())) {
    std::fill_n(sums_.get(), stride(), 0.0);
    for (Index t = 0; t < n;) t = fill_zone(t, n, resolution, row);
    index_zones(n);
  }

  [[nodiscard]] DPHMM_INLINE Moments<Width> operator()(Index start, Index end) const {
    if (zones_.size() == 1) [[likely]] {
      return centred(zones_[0], at(start), start, end);
    }
    return across_zones(start, end);
  }

  /// For a kernel of its own: at each position, the sums about a centre and then the sums of
  /// products.
  [[nodiscard]] const double* sums() const { return sums_.get(); }

  /// That centre, if all these ranges lie within one zone and no row is missing. Otherwise null.
  [[nodiscard]] DPHMM_INLINE const Numbers<Width>* plain_centre(const Index* starts,
                                                                const Index* ends,
                                                                std::size_t count) const {
    if (counts_ || leading_missing_ > 0) return nullptr;
    if (zones_.size() == 1) return &zones_[0].centre;
    const Zone& zone = zones_[zone_of(std::min(starts[0], zones_.back().start))];
    const Index low = zone.start == 0 ? 0 : zone.start + 1;
    int inside = 1;
    for (std::size_t i = 0; i < count; ++i) {
      inside &= static_cast<int>(starts[i] >= low) & static_cast<int>(ends[i] <= zone.end);
    }
    return inside == 1 ? &zone.centre : nullptr;
  }

 private:
  /// A zone's squares stay below this many squared resolutions, so their error is below 2^-16.
  static constexpr double headroom = 0x1p36;
  static constexpr unsigned bucket_bits = 8;
  static constexpr std::size_t fixed_stride = Width == dynamic ? dynamic : Width + triangle(Width);

  static constexpr Index block = 128;
  using Totals = Numbers<fixed_stride>;

  struct Zone {
    Index start;
    Index end;
    Numbers<Width> centre;
  };

  [[nodiscard]] DPHMM_INLINE std::size_t width() const { return Width == dynamic ? width_ : Width; }
  [[nodiscard]] DPHMM_INLINE std::size_t stride() const { return width() + triangle(width()); }
  [[nodiscard]] DPHMM_INLINE double* at(Index t) const { return &sums_[t * stride()]; }

  /// Sums rows from `start` until the zone is full, and returns where it ends.
  template <class Row>
  Index fill_zone(Index start, Index n, const Numbers<Width>& resolution, const Row& row) {
    auto values = zeros<Width>(width());
    auto totals = zeros<fixed_stride>(stride());
    auto centre = zeros<Width>(width());
    auto limit = resolution;
    for (double& value : limit) value *= value * headroom;
    bool centred_yet = false;
    Index t = start;
    for (Index unchecked_from = t + std::min(block, n - t); t < n; ++t) {
      if (t == unchecked_from) {
        if (centred_yet && !counts_) t = fill_plain(t, n, centre, limit, row, totals);
        if (t == n) break;
        unchecked_from = t + std::min(block, n - t);
      }
      row(t, values);
      bool fits = centred_yet;
      for (std::size_t i = 0; i < width(); ++i) {
        const double offset = values[i] - centre[i];
        fits &= totals[width() + triangle(i) + i] + offset * offset <= limit[i];
      }
      if (!fits) [[unlikely]] {
        if (is_missing(values, t)) {
          record_missing(t, n);
          std::ranges::copy(totals, at(t + 1));
          continue;
        }
        if (centred_yet) break;
        centre = values;
        centred_yet = true;
      }
      add_row(values, centre, totals, at(t + 1));
      if (counts_) counts_[t + 1] = counts_[t] + 1;
    }
    zones_.push_back({start, t, centre});
    return t;
  }

  DPHMM_INLINE void add_row(Numbers<Width>& values, const Numbers<Width>& centre, Totals& totals,
                            double* out) const {
    for (std::size_t i = 0; i < width(); ++i) {
      values[i] -= centre[i];
      totals[i] += values[i];
      for (std::size_t j = 0; j <= i; ++j) {
        totals[width() + triangle(i) + j] += values[i] * values[j];
      }
    }
    for (std::size_t i = 0; i < stride(); ++i) out[i] = totals[i];
  }

  /// The same for whole blocks, which are checked only at their end. Returns the start of the first
  /// that has a missing row or overfills the zone, with the totals before it.
  template <class Row>
  [[gnu::noinline]] Index fill_plain(Index t, Index n, const Numbers<Width>& origin,
                                     const Numbers<Width>& limit, const Row& row, Totals& checked) {
    auto values = zeros<Width>(width());
    auto centre = values;  // a copy stays in registers
    std::ranges::copy(origin, centre.begin());
    for (Totals totals = checked; n - t >= block; t += block) {
      double* out = at(t + 1);
      for (Index i = 0; i < block; ++i, out += stride()) {
        row(t + i, values);
        add_row(values, centre, totals, out);
      }
      for (std::size_t i = 0; i < width(); ++i) {
        if (!(totals[width() + triangle(i) + i] <= limit[i])) return t;
      }
      checked = totals;
    }
    return t;
  }

  /// Takes a copy, so that the caller's row can stay in registers.
  // NOLINTNEXTLINE(performance-unnecessary-value-param)
  static bool is_missing(Numbers<Width> values, Index t) {
    bool missing = false;
    for (const double value : values) {
      if (std::isinf(value)) reject_at("an infinite value", t);
      if (std::abs(value) > 1e120) reject_at("a value beyond 1e120 (rescale the data)", t);
      missing |= std::isnan(value);
    }
    return missing;
  }

  /// Counts are stored only once a row is missing after one that is not.
  void record_missing(Index t, Index n) {
    if (!counts_ && t == leading_missing_) {
      ++leading_missing_;
      return;
    }
    if (!counts_) {
      counts_ = make_buffer<Index>(n + std::size_t{1});
      for (Index s = 0; s <= t; ++s) counts_[s] = std::max<Index>(0, s - leading_missing_);
    }
    counts_[t + 1] = counts_[t];
  }

  void index_zones(Index n) {
    const std::size_t count = zones_.size();
    if (count == 1) return;
    tree_.assign(2 * count, Moments<Width>::empty(width()));
    for (std::size_t z = 0; z < count; ++z) {
      tree_[count + z] = within(zones_[z], zones_[z].start, zones_[z].end);
    }
    for (std::size_t node = count - 1; node > 0; --node) {
      tree_[node] = tree_[2 * node];
      tree_[node].merge(tree_[2 * node + 1]);
    }
    std::size_t z = 0;
    for (Index t = 0; t < n; t += Index{1} << bucket_bits) {
      while (zones_[z].end <= t) ++z;
      zone_of_bucket_.push_back(static_cast<Index>(z));
    }
  }

  [[nodiscard]] std::size_t zone_of(Index t) const {
    auto z = static_cast<std::size_t>(zone_of_bucket_[static_cast<std::size_t>(t) >> bucket_bits]);
    while (zones_[z].end <= t) ++z;
    return z;
  }

  [[nodiscard]] DPHMM_INLINE Moments<Width> centred(const Zone& zone, const double* lower,
                                                    Index start, Index end) const {
    const double* upper = at(end);
    auto result = Moments<Width>::empty(width());
    const Index count = counts_
                            ? counts_[end] - counts_[start]
                            : std::max(end, leading_missing_) - std::max(start, leading_missing_);
    result.count = count;
    const double inverse = 1.0 / std::max<Index>(count, 1);
    for (std::size_t i = 0; i < width(); ++i) {
      const double mean = (upper[i] - lower[i]) * inverse;
      result.mean[i] = zone.centre[i] + mean;
      for (std::size_t j = 0; j <= i; ++j) {
        const std::size_t entry = width() + triangle(i) + j;
        result.scatter[triangle(i) + j] =
            (upper[entry] - lower[entry]) - mean * (upper[j] - lower[j]);
      }
    }
    return result;
  }

  /// The sums stored at a zone's start belong to the zone before; those at 0 are zeros.
  [[nodiscard]] Moments<Width> within(const Zone& zone, Index start, Index end) const {
    return centred(zone, at(start == zone.start ? 0 : start), start, end);
  }

  [[nodiscard, gnu::noinline]] Moments<Width> across_zones(Index start, Index end) const {
    if (start == end) return Moments<Width>::empty(width());
    const std::size_t first = zone_of(start);
    if (end <= zones_[first].end) return within(zones_[first], start, end);
    const std::size_t last = zone_of(end - 1);
    auto result = within(zones_[first], start, zones_[first].end);
    for (std::size_t low = zones_.size() + first + 1, high = zones_.size() + last; low < high;
         low /= 2, high /= 2) {
      if (low % 2 == 1) result.merge(tree_[low++]);
      if (high % 2 == 1) result.merge(tree_[--high]);
    }
    result.merge(within(zones_[last], zones_[last].start, end));
    return result;
  }

  std::size_t width_;
  Buffer<double> sums_;
  Buffer<Index> counts_;
  Index leading_missing_ = 0;
  std::vector<Zone> zones_;
  std::vector<Index> zone_of_bucket_;
  std::vector<Moments<Width>> tree_;
};

}  // namespace dphmm::detail
