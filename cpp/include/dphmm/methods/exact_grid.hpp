#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "../lattice/far_modes.hpp"
#include "../runtime/runner.hpp"
#include "../search/search.hpp"
#include "exact_sums.hpp"

namespace dphmm::detail {

/// The trapezoid rule over whichever of alpha, beta and the variance are learned: a lattice in
/// log(alpha / beta), log beta and log variance, grown from the search's estimate and any far
/// modes until the posterior has died away. With nothing learned it is one node.
class ExactGrid {
 public:
  ExactGrid(const Target& target, Runner& runner) : centre_(target) {
    std::set<Point> seen{Point{}};
    if (target.learns_anything()) place(seen, runner);
    double top = -infinity;
    for (std::vector<Point> wave(seen.begin(), seen.end()); !wave.empty();) {
      std::vector<std::optional<ExactSums>> sums(wave.size());
      runner.for_each(wave.size(), [&](std::size_t i) {
        if (const auto node = at(wave[i])) sums[i].emplace(*node, runner);
      });
      std::vector<Point> next;
      for (std::size_t i = 0; i < wave.size(); ++i) {
        auto& node = sums[i];
        if (!node) continue;
        const double log_weight = node->log_evidence() + log_volume(node->target());
        top = std::max(top, log_weight);
        if (!(log_weight > top - depth_)) continue;
        nodes_.push_back(std::move(*node));
        weights_.push_back(log_weight);
        add_neighbours(wave[i], seen, next);
      }
      require(seen.size() <= 100'000,
              R"(the priors of alpha, beta or variance are too wide for method "exact" to )"
              R"(integrate: give numbers, or use method "mcmc")");
      wave = std::move(next);
    }
    require(!nodes_.empty(), "the likelihood is not finite: check the priors against the data");
    log_evidence_ = normalize(weights_);
  }

  [[nodiscard]] const std::vector<ExactSums>& nodes() const { return nodes_; }
  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }
  [[nodiscard]] double log_evidence() const { return log_evidence_; }

 private:
  using Point = std::array<int, 3>;

  /// A step of 1.5 posterior SDs is good to about 1e-3; short series can afford better.
  void place(std::set<Point>& starts, Runner& runner) {
    const Search search(centre_, runner);
    centre_ = search.target();
    const bool fine = centre_.size() <= 64;
    const double spacing = fine ? 0.9 : 1.5;
    depth_ = fine ? 16 : 10;
    const Concentrations& at = centre_.concentrations();
    const auto information = [](const Quantity& x) {
      return x.prior ? std::abs(x.prior->power()) : 0;
    };
    const auto mixture = far_modes(search, runner);
    const double changes =
        2.0 + static_cast<double>(mixture ? mixture->most_changes() : search.partition().changes());
    const double ratio = spacing / std::sqrt(changes + information(at.alpha));
    const double common = std::max(slopes_along_ridge(search), 2.0);
    if (at.alpha.prior) steps_[0] = ratio;
    if (at.beta.prior) {
      steps_[1] = spacing / std::sqrt(at.alpha.prior ? common : changes + information(at.beta));
    }
    if (centre_.model().learns_variance()) {
      steps_[2] = spacing * std::min(centre_.model().log_variance_sd(), 0.6);
    }
    if (!mixture) return;
    for (const auto& part : mixture->components()) starts.insert(nearest(part.laplace.mode()));
  }

  [[nodiscard]] Point nearest(LogValues values) const {
    const LogValues origin = log_values(centre_);
    for (std::size_t axis = 0; axis < values.size(); ++axis) values[axis] -= origin[axis];
    values[0] -= values[1];
    Point point{};
    for (std::size_t axis = 0; axis < point.size(); ++axis) {
      if (steps_[axis] > 0) point[axis] = static_cast<int>(std::round(values[axis] / steps_[axis]));
    }
    return point;
  }

  static double slopes_along_ridge(const Search& search) {
    const Slopes s = slopes(search.target().concentrations(), search.partition(), ModeOf::logs);
    return s.uu + 2 * s.uv + s.vv;
  }

  [[nodiscard]] std::optional<Target> at(const Point& point) const {
    Target target = centre_;
    const double common = point[1] * steps_[1];
    const double alone = point[0] * steps_[0];
    const Concentrations moved =
        centre_.concentrations().moved(std::min(alone + common, 600.0), common);
    if (!moved.in_range()) return std::nullopt;
    target.set_concentrations(moved);
    target.model().set_variance(centre_.model().variance().value * std::exp(point[2] * steps_[2]));
    return target;
  }

  [[nodiscard]] double log_volume(const Target& node) const {
    double total = node.concentrations().log_jacobian();
    if (steps_[2] > 0) total += std::log(node.model().variance().value);
    for (const double step : steps_) total += step > 0 ? std::log(step) : 0;
    return total;
  }

  void add_neighbours(const Point& point, std::set<Point>& seen, std::vector<Point>& next) const {
    for (std::size_t axis = 0; axis < point.size(); ++axis) {
      for (const int direction : {-1, 1}) {
        Point neighbour = point;
        neighbour[axis] += direction;
        if (steps_[axis] > 0 && seen.insert(neighbour).second) next.push_back(neighbour);
      }
    }
  }

  Target centre_;
  std::array<double, 3> steps_{};
  double depth_ = 10;  ///< Nodes this many nats below the best are the edge.
  std::vector<ExactSums> nodes_;
  std::vector<double> weights_;
  double log_evidence_ = 0;
};

}  // namespace dphmm::detail
