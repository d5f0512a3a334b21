// The shape of the noise, and its path, given a partition.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <span>
#include <vector>

#include "../noise.hpp"
#include "../numerics/math.hpp"
#include "../target/partition.hpp"
#include "restricted.hpp"

namespace dphmm::detail {

/// Seeks the shape with the best restricted likelihood, by a grid and then a pattern search. Its
/// coordinates are the log of the memory, and the log of the wander's variance over the white's,
/// both per step.
class ShapeSearch {
 public:
  ShapeSearch(std::span<const double> y, const Noise& noise, const Partition& partition, bool trend,
              double longest)
      : y_(y),
        noise_(noise),
        partition_(partition),
        trend_(trend),
        drifting_(longest == infinity),
        low_{std::log(0.3), -2 * std::log(static_cast<double>(y.size()))},
        high_{drifting_ ? low_[0] : std::log(std::max(longest, 0.3)), 9.0} {}

  NoiseFit best() {
    constexpr double memory_stride = 1.6;
    std::vector<Place> grid;
    for (int i = 0; i == 0 || (i - 1) * memory_stride < high_[0]; ++i) {
      for (const double odds : {9.0, 0.0, -3.0, -6.0}) {
        if (odds >= -3 * i || drifting_) grid.push_back(bounded({i * memory_stride, odds}));
      }
    }
    for (std::size_t i = 0; i < grid.size(); ++i) improves(std::span(grid).subspan(i));
    for (std::size_t stride = 0; stride < strides.size(); ++stride) {
      for (bool moved = true; moved;) {
        moved = false;
        for (std::size_t i = 0; i < direction_count(); ++i) moved |= improves(around(stride, i));
      }
    }
    return best_;
  }

 private:
  using Place = std::array<double, 2>;
  static constexpr std::size_t at_once = 8;
  static constexpr std::array strides{0.8, 0.4, 0.15};
  static constexpr std::array<Place, 6> directions{
      {{0, 2}, {0, -2}, {1, 0}, {-1, 0}, {1, -2}, {-1, 2}}};

  [[nodiscard]] std::size_t direction_count() const { return drifting_ ? 2 : directions.size(); }

  /// In nats: less is not worth another step. A faint drift shows only in the whole of a series,
  /// but a memory that is off by little at each point alters no change.
  [[nodiscard]] double least_gain() const {
    constexpr double short_up_to = 16384;
    const double per_point = drifting_ ? 0 : 5e-5;
    return 0.01 + (per_point * std::max(static_cast<double>(y_.size()) - short_up_to, 0.0));
  }

  [[nodiscard]] Place bounded(Place at) const {
    for (std::size_t i = 0; i < at.size(); ++i) at[i] = std::clamp(at[i], low_[i], high_[i]);
    return at;
  }

  /// The places that will be tried from this one on, unless one is better.
  [[nodiscard]] std::vector<Place> around(std::size_t stride, std::size_t first) const {
    std::vector<Place> places;
    for (const double length : std::span(strides).subspan(stride)) {
      for (std::size_t i = 0; i < direction_count(); ++i) {
        const auto [memory, odds] = directions[(first + i) % direction_count()];
        places.push_back(bounded({place_[0] + length * memory, place_[1] + length * odds}));
      }
    }
    return places;
  }

  /// Moves to the first of the places if it is better. The others are fitted along with it.
  bool improves(std::span<const Place> places) {
    if (!known_.contains(places[0])) fit(places);
    const NoiseFit& found = known_[places[0]];
    if (!(found.log_likelihood > best_.log_likelihood + least_gain())) return false;
    best_ = found;
    place_ = places[0];
    return true;
  }

  void fit(std::span<const Place> places) {
    std::array<NoiseFit, at_once> fits;
    std::vector<Place> taken;
    for (const Place& at : places) {
      if (taken.size() == at_once || !known_.try_emplace(at).second) continue;
      fits[taken.size()] = {drifting_ ? 1 : std::exp(-std::exp(-at[0])),
                            1 / (1 + std::exp(-at[1]))};
      taken.push_back(at);
    }
    restricted_fits(y_, noise_, partition_, trend_, fits);
    for (std::size_t i = 0; i < taken.size(); ++i) known_[taken[i]] = fits[i];
  }

  std::span<const double> y_;
  Noise noise_;
  const Partition& partition_;
  bool trend_;
  bool drifting_;
  Place low_;
  Place high_;
  Place place_{};
  NoiseFit best_;
  std::map<Place, NoiseFit> known_;
};

/// The wander's memory is at most `longest` steps, or without end if that is infinite.
inline NoiseFit fit_noise(std::span<const double> y, const Noise& noise, const Partition& partition,
                          bool trend, double longest) {
  return ShapeSearch(y, noise, partition, trend, longest).best();
}

/// For each point, in units of the noise's variance.
struct NoisePath {
  std::vector<double> innovations;  ///< Standardised; NaN where y is missing.
  std::vector<double> wander;       ///< Its mean given all of the regime's points.
  std::vector<double> variance;     ///< Of that.
};

/// Filters and smooths what the regimes' lines leave (Durbin and Koopman 2012, section 4.4).
inline NoisePath trace_noise(std::span<const double> residuals, const Noise& noise,
                             const Partition& partition) {
  const std::size_t n = residuals.size();
  Gains gains(noise, n);
  NoisePath path{std::vector<double>(n), std::vector<double>(n), std::vector<double>(n)};
  std::vector<Gains::Point> points;
  for (std::size_t regime = 0; regime < partition.regimes(); ++regime) {
    const Index start = partition.edges[regime];
    const Index end = partition.edges[regime + 1];
    gains.restart();
    points.clear();
    double state = 0;
    for (Index t = start; t < end; ++t) {
      const bool observed = !std::isnan(residuals[t]);
      path.wander[t] = state;
      path.variance[t] = gains.predicted();
      const Gains::Point& point = points.emplace_back(gains.pass(t, observed));
      path.innovations[t] = residuals[t] - state;
      state = point.carry * (state + (observed ? point.gain * path.innovations[t] : 0));
    }
    double pull = 0;
    double information = 0;
    for (Index t = end - 1; t >= start; --t) {
      const Gains::Point& point = points[t - start];
      const double decay = point.carry * (1 - point.gain);
      pull = decay * pull + (point.precision > 0 ? point.precision * path.innovations[t] : 0);
      information = decay * decay * information + point.precision;
      path.wander[t] += path.variance[t] * pull;
      path.variance[t] *= std::max(1 - path.variance[t] * information, 0.0);
      path.innovations[t] *= std::sqrt(point.precision);
    }
  }
  return path;
}

}  // namespace dphmm::detail
