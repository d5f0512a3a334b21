// A multiscale scan for places where a change may be.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "../base/buffer.hpp"
#include "../numerics/math.hpp"
#include "../runtime/runner.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

inline void sort_unique(std::vector<Index>& positions) {
  std::ranges::sort(positions);
  positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
}

/// Both are in order, and without repeats.
inline void unite(std::vector<Index>& positions, std::span<const Index> more) {
  std::vector<Index> all(positions.size() + more.size());
  all.erase(std::ranges::set_union(positions, more, all.begin()).out, all.end());
  positions = std::move(all);
}

/// Tiles the series, compares each two neighbouring tiles with their union, and doubles the tiles.
/// Where the pair fits unusually better, the best cut between them is a candidate. The whole scan
/// costs 3 n / step marginal likelihoods.
class Scan {
 public:
  explicit Scan(const Target& target)
      : target_(target),
        n_(target.size()),
        chunk_(std::max(most_tiles / std::bit_ceil(target.model().cost()), fewest_tiles)) {}

  std::vector<Index> candidates(Runner& runner) {
    const std::span<const Index> known = target_.model().candidates();
    std::vector<Index> found(known.begin(), known.end());
    if (!found.empty()) return found;
    if (n_ <= tiny_series) {
      found.resize(n_ - 1);
      std::iota(found.begin(), found.end(), 1);
      return found;
    }
    const Index step = target_.model().search_step();
    if (n_ > short_series) width_ = n_ > long_series ? step : (step + finer_by - 1) / finer_by;
    tiles_.reserve(tile_count());
    announce_allocation(tiles_.data(), tile_count() * sizeof(double));
    tiles_.resize(tile_count());
    explained_.assign(tile_count(), 0);
    runner.for_ranges(tiles_.size(), chunk_, [&](std::size_t first, std::size_t last) {
      score_runs(first, 1, {&tiles_[first], last - first});
    });
    if (width_ > 1 && step >= coarse_step) found = find_bumps(runner);
    for (; tiles_.size() > 1; width_ *= 2) scan_level(runner, found);
    sort_unique(found);
    return found;
  }

 private:
  /// Up to this length, it is cheap to make every position a candidate.
  static constexpr Index tiny_series = 32;
  /// Up to this length, it is cheap to start from tiles of one point.
  static constexpr Index short_series = 1024;
  /// Beyond this length the scan's cost matters, so it takes wider tiles and fewer candidates.
  static constexpr Index long_series = 16384;
  /// Between those two, there is time for tiles this many times finer than the model's step.
  static constexpr Index finer_by = 4;
  /// Models with a finer step need no search for bumps, and a count's marginal would show none.
  static constexpr Index coarse_step = 16;
  /// Tiles to one task: enough work to repay handing it to a thread.
  static constexpr std::size_t most_tiles = 8192;
  /// However costly the model is.
  static constexpr std::size_t fewest_tiles = 32;
  /// About as much work as to follow up one pair.
  static constexpr std::size_t tiles_per_lead = 256;

  /// A cut, and what it gains in log marginal likelihood.
  struct Cut {
    Index at;
    double gain;
  };

  /// A cut, and those before and after it that are worth a look: 0 for none.
  struct Lead {
    Cut cut;
    std::array<Index, 2> beside;
  };

  [[nodiscard]] std::size_t tile_count() const { return (n_ - 1) / width_ + 1; }
  [[nodiscard]] Index edge(std::size_t tile) const {
    return static_cast<Index>(std::min<std::int64_t>(static_cast<std::int64_t>(tile) * width_, n_));
  }

  /// out[i] is the log marginal of `span` tiles from tile first + i.
  void score_runs(std::size_t first, std::size_t span, std::span<double> out) const {
    // Runs scored in one call, whose edges fit on the stack. A run spans at most two tiles.
    constexpr std::size_t batch = 256;
    std::array<Index, batch + 2> edges;
    for (std::size_t done = 0; done < out.size(); done += batch) {
      const std::size_t size = std::min(batch, out.size() - done);
      for (std::size_t i = 0; i < size + span; ++i) edges[i] = edge(first + done + i);
      target_.model().log_marginals(edges.data(), &edges[span], out.subspan(done, size));
    }
  }

  /// A bump shorter than a tile hardly moves its average, but sets its marginal likelihood apart
  /// from its neighbours'. Each such tile is searched for its best bump.
  std::vector<Index> find_bumps(Runner& runner) const {
    // Enough tiles for a steady median, at a cost that does not grow with the series.
    constexpr std::size_t sampled = 256;
    // In median surprises: about 3.7 SDs of normal noise, so few ordinary tiles are searched.
    constexpr double unusual = 5.5;
    // In nats: a floor for series so regular that the median is next to 0.
    constexpr double least_surprise = 8;
    const auto surprise = [&](std::size_t i) {
      return std::abs(2 * tiles_[i] - tiles_[i - 1] - tiles_[i + 1]);
    };
    std::vector<double> sample;
    for (std::size_t i = 1; i + 2 < tiles_.size(); i += 1 + tiles_.size() / sampled) {
      sample.push_back(surprise(i));
    }
    const double least = std::max(unusual * median(sample), least_surprise);
    return runner.collect<Index>(tiles_.size(), chunk_, [&](auto first, auto last, auto& edges) {
      Batch batch;
      for (std::size_t i = first; i < last; ++i) {
        if (i == 0 || i + 2 >= tiles_.size() || surprise(i) > least) best_bump(i, batch, edges);
      }
    });
  }

  void best_bump(std::size_t tile, Batch& batch, std::vector<Index>& found) const {
    // A longer bump moves its tile's average, which the levels of the scan look for.
    constexpr std::array lengths{1, 2, 3, 5};
    const Index start = edge(tile > 1 ? tile - 2 : 0);
    const Index end = edge(tile + 3);
    batch.clear();
    batch.add(start, end);
    const Index first = std::max(edge(tile), 1);
    const Index last = std::min(edge(tile + 1), end - lengths.back());
    for (Index t = first; t < last; ++t) {
      batch.add(start, t);
      for (const Index length : lengths) {
        batch.add(t, t + length);
        batch.add(t + length, end);
      }
    }
    const double* value = batch.log_marginals(target_).data();
    double most = *value++;
    std::vector<Index> best;
    for (Index t = first; t < last; ++t) {
      const double before = *value++;
      for (const Index length : lengths) {
        const double score = before + value[0] + value[1];
        value += 2;
        if (score <= most) continue;
        most = score;
        best = {t, t + length};
      }
    }
    found.insert(found.end(), best.begin(), best.end());
  }

  /// Most pairs hold no change, so their median gain measures the model's own price for a cut.
  [[nodiscard]] double threshold() const {
    // Enough pairs for a rough median.
    constexpr std::size_t sampled = 64;
    // With fewer, most may hold a change, and following up all of them is cheap.
    constexpr std::size_t fewest_pairs = 8;
    // Nats above the median, which noise passes now and then: a spare candidate costs only time.
    constexpr double margin = 2.5;
    // A long series has so many pairs that noise must pass far more rarely.
    constexpr double long_margin = 5.5;
    // Where changes are dense they raise the median, so this gain is always enough.
    constexpr double sufficient_gain = 2;
    const std::size_t stride = 1 + tiles_.size() / sampled;
    const std::size_t count = (tiles_.size() - 2) / stride + 1;
    if (count < fewest_pairs) return -infinity;
    std::array<Index, sampled> starts;
    std::array<Index, sampled> ends;
    std::array<double, sampled> values;
    const std::span gains(values.data(), count);
    for (std::size_t i = 0; i < count; ++i) {
      starts[i] = edge(i * stride);
      ends[i] = edge(i * stride + 2);
    }
    target_.model().log_marginals(starts.data(), ends.data(), gains);
    for (std::size_t i = 0; i < count; ++i) {
      gains[i] = tiles_[i * stride] + tiles_[i * stride + 1] - gains[i];
    }
    return std::min(median(gains) + (n_ <= long_series ? margin : long_margin), sufficient_gain);
  }

  void scan_level(Runner& runner, std::vector<Index>& found) {
    // A cut that gains this many nats is marked, or it would be found again at every larger scale.
    constexpr double beyond_doubt = 15;
    const double least = threshold();
    const std::size_t count = tiles_.size();
    std::vector<double> doubled((count + 1) / 2, tiles_.back());
    const auto compare = [&](std::size_t first, std::size_t last, std::vector<std::size_t>& out) {
      std::vector<double> pairs(last - first);
      score_runs(first, 2, pairs);
      for (std::size_t i = first; i < last; ++i) {
        if (i % 2 == 0) doubled[i / 2] = pairs[i - first];
        const double gain = tiles_[i] + tiles_[i + 1] - pairs[i - first];
        if (gain > least && explained_[i] == 0 && explained_[i + 1] == 0) out.push_back(i);
      }
    };
    const auto unusual = runner.collect<std::size_t>(count - 1, chunk_, compare);
    std::vector<Lead> leads(unusual.size());
    const std::size_t per_task = std::max<std::size_t>(chunk_ / tiles_per_lead, 1);
    runner.for_ranges(leads.size(), per_task, [&](std::size_t first, std::size_t last) {
      for (std::size_t i = first; i < last; ++i) leads[i] = follow_up(unusual[i], least);
    });
    std::vector<std::uint8_t> explained(doubled.size(), explained_.back());
    for (std::size_t i = 0; i < count / 2; ++i) {
      explained[i] = explained_[2 * i] | explained_[2 * i + 1];
    }
    for (const auto& [cut, beside] : leads) {
      found.push_back(cut.at);
      std::ranges::copy_if(beside, std::back_inserter(found), [](Index t) { return t > 0; });
      if (cut.gain > beyond_doubt) explained[cut.at / width_ / 2] = 1;
    }
    tiles_ = std::move(doubled);
    explained_ = std::move(explained);
  }

  /// Places the cut between two tiles, and looks on each side for the other edge of a bump.
  [[nodiscard]] Lead follow_up(std::size_t tile, double least) const {
    // In nats: beside a cut, a second one is likelier than elsewhere, so it needs less evidence.
    constexpr double leniency = 1;
    const Index start = edge(tile > 0 ? tile - 1 : 0);
    const Index end = edge(tile + 3);
    const Cut cut = best_cut(start, edge(tile), edge(tile + 2), end);
    const auto another = [&](Index low, Index high) {
      if (high - low < 2) return 0;
      const Cut other = best_cut(low, low, high, high);
      return other.gain > least - leniency ? other.at : 0;
    };
    return {cut, {another(start, cut.at), another(cut.at, end)}};
  }

  /// The best cut of [start, end) strictly between low and high, from coarse to fine.
  [[nodiscard]] Cut best_cut(Index start, Index low, Index high, Index end) const {
    // Each round fills a batch of scores, and narrows the range to two of this many parts.
    constexpr Index parts = 8;
    Cut best{low + 1, -infinity};
    while (true) {
      const Index stride = (high - low + parts - 1) / parts;
      // Always a whole number of vectors, so a place may be repeated. The last is the uncut regime.
      std::array<Index, 2 * parts> starts;
      std::array<Index, 2 * parts> ends;
      std::array<double, 2 * parts> values;
      for (Index i = 0; i < parts; ++i) {
        starts[i] = start;
        ends[i] = starts[parts + i] = low + std::min(i + 1, (high - low - 1) / stride) * stride;
        ends[parts + i] = end;
      }
      starts.back() = start;
      target_.model().log_marginals(starts.data(), ends.data(), values);
      for (Index i = 0; i + 1 < parts; ++i) {
        const double gain = values[i] + values[parts + i] - values.back();
        best.at = gain > best.gain ? ends[i] : best.at;
        best.gain = std::max(best.gain, gain);
      }
      if (stride == 1) return best;
      low = std::max(low, best.at - stride);
      high = std::min(high, best.at + stride);
    }
  }

  const Target& target_;
  Index n_;
  std::size_t chunk_;
  Index width_ = 1;
  std::vector<double> tiles_;
  std::vector<std::uint8_t> explained_;
};

}  // namespace dphmm::detail
