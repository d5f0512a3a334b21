// Forecasts of a stream that does not change, from a bank of Kalman filters (Magill 1965).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>

#include "../numerics/math.hpp"
#include "model_weights.hpp"
#include "padded_matrix.hpp"
#include "student.hpp"

namespace dphmm::detail {

struct ForecastError {
  double value;
  double factor;  ///< On its variance: 1 once the filters have settled, and more after a gap.
};

/// Each model is y = level + memory + white, as in the structural model but with no jumps: the
/// level has a slope and both may drift, and the memory is an AR(1) process. There is one for each
/// pair of a kind of memory and a kind of path. Each follows its own variance.
class MeanBank {
  struct Memory {
    double persistence;
    double share;   ///< Of the variance that enters at a step. The rest is white.
    double shocks;  ///< The share of outliers that are its own, and so linger.
    double log_prior;
  };
  /// SDs. Those of the drift and the curve are over that of the other noise in the long run.
  struct Path {
    double drift;
    double curve;
    double slope;  ///< At a regime's start.
    double log_prior;
  };
  static constexpr std::array<Memory, 8> memories{{{0, 0, 0, 0},
                                                   {0.25, 0.999, 0.8, -1.5},
                                                   {0.5, 0.999, 0.8, -3},
                                                   {0.72, 0.999, 0.8, -3},
                                                   {0.9, 0.999, 0.8, -3},
                                                   {0.65, 0.05, 0.8, -1.5},
                                                   {0.85, 0.25, 0.5, -1.5},
                                                   {0.96, 0.1, 0, -1.5}}};
  static constexpr std::array<Path, 7> paths{{{0, 0, 0, 0},
                                              {0.04, 0, 0, -9},
                                              {0.15, 0, 0, -4.5},
                                              {0.55, 0, 0, -4.5},
                                              {0, 0, 0.1, 0},
                                              {0, 5e-4, 0.1, -4.5},
                                              {0, 5e-3, 0.1, -4.5}}};

 public:
  static constexpr std::size_t size = memories.size() * paths.size();
  using Row = std::array<double, size>;
  /// The chance at each point that the noise turns to another kind.
  static constexpr double switching = 1e-6;

  /// The models. Variances are over that of a settled filter's error. Those of the drift and the
  /// curve are for a step, and that of the memory is its stationary one.
  struct Grid {
    Row prior, persistence, log_persistence, shocks;
    Row white, memory, drift, curve, slope;
  };

  static const Grid& grid() {
    static const Grid g = make_grid();
    return g;
  }

  /// Starts every path from this value, under a flat prior on the level. Slopes keep their means.
  void anchor(double value, double variance) {
    const Grid& g = grid();
    for (std::size_t i = 0; i < size; ++i) {
      level_[i] = value;
      memory_[i] = level_slope_[i] = slope_memory_[i] = 0;
      level_level_[i] = g.white[i] + g.memory[i];
      level_memory_[i] = -g.memory[i];
      memory_memory_[i] = g.memory[i];
      slope_slope_[i] = g.slope[i];
      variance_[i] = variance;
    }
  }

  /// Lets `gap` steps pass. `factor` is on the variance of the next point's shock.
  void advance(double gap, double factor) {
    const Grid& g = grid();
    Row kept = g.persistence;
    if (gap != 1) {
      for (std::size_t i = 0; i < size; ++i) kept[i] = fast_exp(gap * g.log_persistence[i]);
    }
    for_columns(size, [&](std::size_t i) {
      level_[i] += gap * slope_[i];
      memory_[i] = kept[i] * memory_[i] + tiny;
      level_level_[i] += gap * (2 * level_slope_[i] + gap * slope_slope_[i] + g.drift[i]);
      level_slope_[i] += gap * slope_slope_[i];
      level_memory_[i] = kept[i] * (level_memory_[i] + gap * slope_memory_[i]);
      slope_slope_[i] += gap * g.curve[i];
      slope_memory_[i] *= kept[i];
      memory_memory_[i] += (1 - square(kept[i])) * (g.memory[i] * factor - memory_memory_[i]);
    });
  }

  /// Returns the error of the averaged forecast. `wild` is the share of outliers, and `rate` the
  /// weight of this point in the variances. Where both are 0, each filter is exact.
  ForecastError observe(double value, double factor, double wild, double rate) {
    const Grid& g = grid();
    const double tame = (1 - wild) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
    // Short loops, as the processor cannot overlap the turns of one long one.
    Row errors{};
    Row spreads{};
    Row densities{};
    Row squares{};
    Row shrink{};
    for_columns(size, [&](std::size_t i) {
      errors[i] = value - level_[i] - memory_[i];
      spreads[i] = std::max(level_level_[i] + 2 * level_memory_[i] + memory_memory_[i], 0.0) +
                   g.white[i] * factor;
      densities[i] = inverse_root(spreads[i] * variance_[i]);
      squares[i] = square(errors[i] * densities[i]);
      shrink[i] = square(densities[i]) * variance_[i];
    });
    Row trust{};
    for_columns(size, [&](std::size_t i) { trust[i] = tame * fast_exp(-squares[i] / 2); });
    for_columns(size, [&](std::size_t i) {
      const double both = trust[i] + wild * outlier_density(squares[i]);
      densities[i] *= both;
      trust[i] /= both;
      variance_[i] *= 1 + rate * (std::min(squares[i], most_squared) - 1);
      variance_[i] = std::max(variance_[i], least_variance);
    });
    for_columns(size, [&](std::size_t i) {
      const double with_level = level_level_[i] + level_memory_[i];
      const double with_slope = level_slope_[i] + slope_memory_[i];
      const double with_memory = level_memory_[i] + memory_memory_[i];
      const double gain = trust[i] * shrink[i];
      // The chance that the point is a wild shock, which the memory takes whole.
      const double shock = (1 - trust[i]) * g.shocks[i];
      const double doubt = std::min(shock * (1 - shock) * squares[i] * spreads[i], widest);
      level_[i] += with_level * gain * errors[i];
      slope_[i] += with_slope * gain * errors[i];
      memory_[i] += (with_memory * gain + shock) * errors[i];
      level_level_[i] -= with_level * gain * with_level;
      level_slope_[i] -= with_level * gain * with_slope;
      level_memory_[i] -= with_level * gain * with_memory;
      slope_slope_[i] -= with_slope * gain * with_slope;
      slope_memory_[i] -= with_slope * gain * with_memory;
      memory_memory_[i] += doubt - with_memory * gain * with_memory;
    });
    const ForecastError error{weights_.mean(errors), weights_.mean(spreads)};
    weights_.learn(densities, g.prior, switching);
    return error;
  }

  /// Visits all that changes.
  template <class Visit>
  void for_numbers(const Visit& visit) {
    for (Row* row : {&level_, &slope_, &memory_, &level_level_, &level_slope_, &level_memory_,
                     &slope_slope_, &slope_memory_, &memory_memory_, &variance_}) {
      std::ranges::for_each(*row, visit);
    }
    weights_.for_numbers(visit);
  }

 private:
  static_assert(size % PaddedMatrix::lanes == 0);

  /// What one point can add to a variance. It adds something, so no model stays lost for long.
  static constexpr double most_squared = 9;
  static constexpr double widest = 1e6;
  /// Keeps a memory that dies away from becoming subnormal.
  static constexpr double tiny = 1e-100;

  /// The variance of a model's error once its filter has settled, by Riccati's recursion.
  static double settled(const Memory& memory, double drift, double curve) {
    const double kept = memory.persistence;
    std::array<std::array<double, 3>, 3> p{};  // of the level, the slope and the memory
    double variance = 1;
    for (int step = 0; step < 300; ++step) {
      for (std::size_t j = 0; j < 3; ++j) p[0][j] += p[1][j];
      for (std::size_t j = 0; j < 3; ++j) p[2][j] *= kept;
      for (auto& row : p) row = {row[0] + row[1], row[1], row[2] * kept};
      p[0][0] += drift;
      p[1][1] += curve;
      p[2][2] += memory.share;
      const std::array with{p[0][0] + p[0][2], p[1][0] + p[1][2], p[2][0] + p[2][2]};
      variance = with[0] + with[2] + 1 - memory.share;
      for (std::size_t j = 0; j < 3; ++j) {
        for (std::size_t k = 0; k < 3; ++k) p[j][k] -= with[j] * with[k] / variance;
      }
    }
    return variance;
  }

  [[gnu::noinline]] static Grid make_grid() {
    Grid g{};
    for (std::size_t i = 0; i < size; ++i) {
      const Memory& memory = memories[i / paths.size()];
      const Path& path = paths[i % paths.size()];
      const double long_run = 1 - memory.share + memory.share / square(1 - memory.persistence);
      const double drift = square(path.drift) * long_run;
      const double curve = square(path.curve) * long_run;
      const double unit = settled(memory, drift, curve);
      g.prior[i] = memory.log_prior + path.log_prior;
      g.persistence[i] = memory.persistence;
      g.log_persistence[i] = std::log(memory.persistence + tiny);
      g.shocks[i] = memory.shocks;
      g.white[i] = (1 - memory.share) / unit;
      g.memory[i] = memory.share / (1 - square(memory.persistence)) / unit;
      g.drift[i] = drift / unit;
      g.curve[i] = curve / unit;
      g.slope[i] = square(path.slope);
    }
    normalize(g.prior);
    return g;
  }

  Row level_{}, slope_{}, memory_{};
  // Their covariances, in units of the variance.
  Row level_level_{}, level_slope_{}, level_memory_{};
  Row slope_slope_{}, slope_memory_{}, memory_memory_{};
  Row variance_{};
  ModelWeights<size> weights_{grid().prior};
};

}  // namespace dphmm::detail
