#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "../detail/math.hpp"
#include "../random.hpp"

namespace dphmm::detail {

/// A step function, as the places where it takes a new value. It is 0 before the first.
struct Step {
  Index at;
  float value;
};
using Steps = std::vector<Step>;

inline Steps added(std::span<const Step> left, std::span<const Step> right) {
  Steps result;
  result.reserve(left.size() + right.size());
  float a = 0;
  float b = 0;
  for (auto i = left.begin(), j = right.begin(); i != left.end() || j != right.end();) {
    const Index at = j == right.end() || (i != left.end() && i->at < j->at) ? i->at : j->at;
    for (; i != left.end() && i->at == at; ++i) a = i->value;
    for (; j != right.end() && j->at == at; ++j) b = j->value;
    result.push_back({at, a + b});
  }
  return result;
}

/// A Poisson process on the positions, with a piecewise constant rate.
class Intensity {
 public:
  struct Point {
    Index at;
    double log_chance;  ///< That the process hits this position.
  };

  Intensity() = default;

  /// The last step ends the process.
  explicit Intensity(Steps steps) : steps_(std::move(steps)), cumulative_(steps_.size(), 0.0) {
    for (std::size_t i = 1; i < steps_.size(); ++i) {
      const double rate = steps_[i - 1].value;
      cumulative_[i] = cumulative_[i - 1] + rate * (steps_[i].at - steps_[i - 1].at);
    }
    by_mass_.resize(steps_.size() / 2 + 1);
    mass_scale_ = static_cast<double>(by_mass_.size() - 1) / std::max(cumulative_.back(), 1e-9);
    std::size_t step = 0;
    for (std::size_t bucket = 0; bucket < by_mass_.size(); ++bucket) {
      while (step + 1 < steps_.size() && bucket_of(cumulative_[step + 1]) < bucket) ++step;
      by_mass_[bucket] = static_cast<Index>(step);
    }
  }

  /// The positions hit at least once, in order.
  void draw(Rng& rng, std::vector<Point>& points) const {
    points.clear();
    double mass = rng.exponential();
    while (mass < cumulative_.back()) {
      std::size_t i = by_mass_[bucket_of(mass)];
      while (cumulative_[i + 1] <= mass) ++i;
      const double rate = steps_[i].value;
      const auto offset = static_cast<Index>((mass - cumulative_[i]) / rate);
      const Index at = std::min(steps_[i].at + offset, steps_[i + 1].at - 1);
      if (points.empty() || points.back().at != at) points.push_back({at, log_chance_of(rate)});
      mass += rng.exponential();
    }
  }

  [[nodiscard]] double log_chance(Index t) const {
    std::size_t low = 0;
    for (std::size_t size = steps_.size(); size > 1; size -= size / 2) {
      low += steps_[low + size / 2].at <= t ? size / 2 : 0;
    }
    return log_chance_of(steps_[low].value);
  }

 private:
  /// log(1 - exp(-rate)).
  static double log_chance_of(double rate) {
    if (rate > 0.01) return fast_log(1 - fast_exp(-rate));
    return fast_log(rate) - rate / 2 + rate * rate / 24;
  }

  [[nodiscard]] std::size_t bucket_of(double mass) const {
    return static_cast<std::size_t>(static_cast<std::int64_t>(mass * mass_scale_));
  }

  Steps steps_;
  std::vector<double> cumulative_;
  std::vector<Index> by_mass_;  ///< A step at or before each bucket of cumulative mass.
  double mass_scale_ = 0;
};

}  // namespace dphmm::detail
