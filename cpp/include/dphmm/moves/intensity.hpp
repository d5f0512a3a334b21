#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../numerics/math.hpp"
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
    double mass;        ///< Of the process before it.
  };

  Intensity() = default;

  /// The last step ends the process.
  explicit Intensity(std::span<const Step> steps) : pieces_(steps.size()), starts_(steps.size()) {
    std::vector<double> log_chances(steps.size());
    vectorized([&] {
      for (std::size_t i = 0; i < steps.size(); ++i) log_chances[i] = log_chance_of(steps[i].value);
    });
    for (std::size_t i = 0; i < steps.size(); ++i) {
      if (i > 0) total_ += double{steps[i - 1].value} * (steps[i].at - steps[i - 1].at);
      pieces_[i] = {total_, log_chances[i], steps[i].value, steps[i].at};
      starts_[i] = steps[i].at;
    }
    by_mass_.resize(steps.size() / 2 + 1);
    mass_scale_ = static_cast<double>(by_mass_.size() - 1) / std::max(total_, 1e-9);
    std::size_t piece = 0;
    for (std::size_t bucket = 0; bucket < by_mass_.size(); ++bucket) {
      while (piece + 1 < steps.size() && bucket_of(pieces_[piece + 1].before) < bucket) ++piece;
      by_mass_[bucket] = static_cast<Index>(piece);
    }
    place_shift_ = std::bit_width(8 * static_cast<std::size_t>(starts_.back()) / starts_.size());
    piece = 0;
    for (std::int64_t t = 0; t <= starts_.back() + (std::int64_t{1} << place_shift_);
         t += std::int64_t{1} << place_shift_) {
      while (piece + 1 < steps.size() && starts_[piece + 1] <= t) ++piece;
      by_place_.push_back(static_cast<Index>(piece));
    }
  }

  /// The positions hit at least once, in order.
  void draw(Rng& rng, std::vector<Point>& points) const {
    // In stages, so that the look-ups of different points can wait for memory together.
    points.clear();
    double mass = rng.exponential();
    while (mass < total_) {
      points.push_back({0, 0, mass});
      mass += rng.exponential();
    }
    for (Point& point : points) point.at = by_mass_[bucket_of(point.mass)];
    for (Point& point : points) point.at += pieces_[point.at + 1].before <= point.mass ? 1 : 0;
    for (Point& point : points) {
      const Piece* piece = &pieces_[point.at];
      while (piece[1].before <= point.mass) ++piece;
      const auto offset = static_cast<Index>((point.mass - piece->before) / piece->rate);
      point = {std::min(piece->start + offset, piece[1].start - 1), piece->log_chance, point.mass};
    }
    const auto same_place = [](const Point& a, const Point& b) { return a.at == b.at; };
    points.erase(std::unique(points.begin(), points.end(), same_place), points.end());
  }

  [[nodiscard]] double log_chance(Index t) const {
    const Index* const bucket = &by_place_[static_cast<unsigned>(t) >> place_shift_];
    Index low = bucket[0];
    for (Index size = bucket[1] - low + 1; size > 1; size -= size / 2) {
      low += starts_[low + size / 2] <= t ? size / 2 : 0;
    }
    return pieces_[low].log_chance;
  }

 private:
  struct Piece {
    double before;  ///< The mass of the pieces before it.
    double log_chance;
    float rate;
    Index start;
  };

  /// log(1 - exp(-rate)).
  DPHMM_INLINE static double log_chance_of(double rate) {
    const double series = rate * (1 - rate * (1.0 / 2 - rate * (1.0 / 6)));
    const double direct = 1 - fast_exp(-rate);
    return fast_log(rate > 1e-4 ? direct : series);
  }

  [[nodiscard]] std::size_t bucket_of(double mass) const {
    return static_cast<std::size_t>(static_cast<std::int64_t>(mass * mass_scale_));
  }

  std::vector<Piece> pieces_;
  std::vector<Index> starts_;
  std::vector<Index> by_mass_;   ///< A piece at or before each bucket of cumulative mass.
  std::vector<Index> by_place_;  ///< The piece at each multiple of 2^place_shift_.
  std::uint64_t place_shift_ = 0;
  double total_ = 0;
  double mass_scale_ = 0;
};

}  // namespace dphmm::detail
