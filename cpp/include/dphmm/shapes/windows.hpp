// A series as symbols: the window about each point is named after the nearest of some prototypes.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "../base/require.hpp"
#include "../base/vectorize.hpp"
#include "../index.hpp"
#include "../random.hpp"
#include "../sums/symbol_counts.hpp"

namespace dphmm::detail {

/// A window is the means of up to this many blocks of points.
inline constexpr std::size_t window_blocks = 16;

/// Windows side by side, so that the loops over them vectorise. Blocks that a window lacks are 0.
struct WindowBatch {
  static constexpr std::size_t size = 64;
  using Lanes = std::array<float, size>;
  std::array<Lanes, window_blocks> values{};

  /// Centres each, and divides it by the root of its norm. So a small ripple still has a shape,
  /// and a larger copy is still another one.
  DPHMM_INLINE void standardise(std::size_t blocks) {
    Lanes means{};
    Lanes squares{};
    for (std::size_t j = 0; j < blocks; ++j) {
      for (std::size_t i = 0; i < size; ++i) means[i] += values[j][i];
    }
    for (float& mean : means) mean /= static_cast<float>(blocks);
    for (std::size_t j = 0; j < blocks; ++j) {
      for (std::size_t i = 0; i < size; ++i) {
        values[j][i] -= means[i];
        squares[i] += values[j][i] * values[j][i];
      }
    }
    for (float& square : squares) square = 1 / std::sqrt(std::sqrt(square + 1e-12F));
    for (std::size_t j = 0; j < blocks; ++j) {
      for (std::size_t i = 0; i < size; ++i) values[j][i] *= squares[i];
    }
  }
};

/// The centres of k-means.
class Prototypes {
 public:
  using Nearest = std::array<std::int32_t, WindowBatch::size>;

  /// From the first windows of a sample in random order, by a few of Lloyd's rounds.
  Prototypes(std::span<const WindowBatch> sample, std::size_t count) : centres_(count) {
    for (std::size_t k = 0; k < count; ++k) {
      const WindowBatch& batch = sample[k / WindowBatch::size];
      for (std::size_t j = 0; j < window_blocks; ++j) {
        centres_[k][j] = batch.values[j][k % WindowBatch::size];
      }
    }
    for (int round = 0; round < rounds; ++round) move_to_means(sample);
  }

  [[nodiscard]] Nearest nearest(const WindowBatch& batch) const {
    Nearest found{};
    vectorized([&] {
      WindowBatch::Lanes best;
      best.fill(std::numeric_limits<float>::lowest());
      Nearest names{};
      for (std::size_t k = 0; k < centres_.size(); ++k) {
        const Window centre = centres_[k];
        const float half =
            std::inner_product(centre.begin(), centre.end(), centre.begin(), 0.F) / 2;
        WindowBatch::Lanes closeness;
        closeness.fill(-half);
        for (std::size_t j = 0; j < window_blocks; j += 4) {
          DPHMM_ROLLED
          for (std::size_t i = 0; i < WindowBatch::size; ++i) {
            const auto term = [&](std::size_t at) { return centre[at] * batch.values[at][i]; };
            closeness[i] += term(j) + term(j + 1) + term(j + 2) + term(j + 3);
          }
        }
        DPHMM_ROLLED
        for (std::size_t i = 0; i < WindowBatch::size; ++i) {
          names[i] = closeness[i] > best[i] ? static_cast<std::int32_t>(k) : names[i];
          best[i] = closeness[i] > best[i] ? closeness[i] : best[i];
        }
      }
      found = names;
    });
    return found;
  }

 private:
  using Window = std::array<float, window_blocks>;
  static constexpr int rounds = 3;

  /// A centre that no window is nearest to stays.
  void move_to_means(std::span<const WindowBatch> sample) {
    std::vector<Window> sums(centres_.size());
    std::vector<float> counts(centres_.size());
    for (const WindowBatch& batch : sample) {
      const Nearest names = nearest(batch);
      for (std::size_t i = 0; i < WindowBatch::size; ++i) {
        const auto k = static_cast<std::size_t>(names[i]);
        ++counts[k];
        for (std::size_t j = 0; j < window_blocks; ++j) sums[k][j] += batch.values[j][i];
      }
    }
    for (std::size_t k = 0; k < centres_.size(); ++k) {
      if (counts[k] == 0) continue;
      for (std::size_t j = 0; j < window_blocks; ++j) centres_[k][j] = sums[k][j] / counts[k];
    }
  }

  std::vector<Window> centres_;
};

/// The windows of a finite series whose values are of about unit size.
class Windows {
 public:
  /// A width above `window_blocks` is rounded down to a multiple of it.
  Windows(std::span<const double> y, std::size_t width)
      : blocks_(std::min(width, window_blocks)),
        block_(std::max<std::size_t>(width / window_blocks, 1)),
        length_(y.size()) {
    require(width >= 2 && width <= y.size(), "a window must fit in the series");
    double sum = std::accumulate(y.begin(), y.begin() + std::ssize(y.first(block_)) - 1, 0.0);
    means_.reserve(y.size() + WindowBatch::size);
    for (std::size_t t = 0; t + block_ <= y.size(); ++t) {
      sum += y[t + block_ - 1];
      means_.push_back(static_cast<float>(sum / static_cast<double>(block_)));
      sum -= y[t];
    }
    means_.resize(means_.size() + WindowBatch::size, means_.back());  // fills the last batch
  }

  /// For each point, of the window that it is the middle of. Those at either end have none.
  [[nodiscard]] std::vector<std::uint8_t> symbols(std::size_t kinds) const {
    require(kinds >= 1 && kinds < SymbolCounts::missing, "there must be from 1 to 254 prototypes");
    Rng rng(0);  // the symbols are data to the sampler, so they do not depend on the fit's seed
    const Prototypes prototypes(sample(rng), kinds);
    std::vector<std::uint8_t> symbols(length_, SymbolCounts::missing);
    for (std::size_t first = 0; first < count(); first += WindowBatch::size) {
      const auto names = prototypes.nearest(batch([&](std::size_t i) { return first + i; }, rng));
      for (std::size_t i = 0; i < std::min(WindowBatch::size, count() - first); ++i) {
        symbols[first + i + blocks_ * block_ / 2] = static_cast<std::uint8_t>(names[i]);
      }
    }
    return symbols;
  }

 private:
  static constexpr std::size_t sampled_batches = 40;

  [[nodiscard]] std::size_t count() const { return length_ - blocks_ * block_ + 1; }

  /// Each window is shifted by a random part of a step. Otherwise a period of nearly a whole number
  /// of points would be seen at few phases, and their slow slide would pass for changes.
  template <class Start>
  [[nodiscard]] WindowBatch batch(const Start& start_of, Rng& rng) const {
    WindowBatch batch;
    WindowBatch::Lanes shifts;
    for (float& shift : shifts) shift = static_cast<float>(rng.uniform());
    fused([&] {
      for (std::size_t j = 0; j < blocks_; ++j) {
        const float* means = means_.data() + j * block_;
        for (std::size_t i = 0; i < WindowBatch::size; ++i) {
          const float* at = means + start_of(i);
          batch.values[j][i] = at[0] + shifts[i] * (at[1] - at[0]);
        }
      }
      batch.standardise(blocks_);
    });
    return batch;
  }

  [[nodiscard]] std::vector<WindowBatch> sample(Rng& rng) const {
    std::vector<WindowBatch> batches;
    std::array<std::size_t, WindowBatch::size> starts{};
    while (batches.size() < sampled_batches) {
      for (std::size_t& start : starts) {
        const auto drawn = static_cast<std::size_t>(rng.uniform() * static_cast<double>(count()));
        start = std::min(drawn, count() - 1);
      }
      batches.push_back(batch([&](std::size_t i) { return starts[i]; }, rng));
    }
    return batches;
  }

  std::size_t blocks_;
  std::size_t block_;
  std::size_t length_;
  std::vector<float> means_;
};

}  // namespace dphmm::detail
