#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>

#include "../target/target.hpp"

namespace dphmm::detail {

/// A coarse grid over what the chains learn: beta / alpha, alpha and the shared variance, on their
/// logs and about the search's estimates. A lattice suits the values near one node.
class HyperparameterGrid {
 public:
  static constexpr std::array<std::size_t, 3> sizes{13, 5, 7};
  static constexpr std::size_t nodes = sizes[0] * sizes[1] * sizes[2];
  static constexpr std::size_t middle = nodes / 2;

  /// A target, and what a boundary earns beyond it.
  struct Node {
    Target target;
    double bonus;
  };

  HyperparameterGrid(const Target& centre, const Partition& best) : centre_(centre) {
    std::size_t longest = 0;
    for (std::size_t i = 1; i < best.regimes(); ++i) {
      if (best.length(i) > best.length(longest)) longest = i;
    }
    start_ = best.edges[longest];
    end_ = best.edges[longest + 1];
    // Where alpha is small beside the regimes, it and beta alter the price of a boundary far more.
    const double price = length_gain(0, 0);
    const auto step = [&](double by_alpha, double by_beta, double least_slope) {
      constexpr double nudge = 0.25;
      const double slope = std::abs(length_gain(by_alpha * nudge, by_beta * nudge) - price) / nudge;
      return nats_per_node / std::clamp(slope, least_slope, most_slope);
    };
    const Concentrations& at = centre.concentrations();
    steps_ = {at.beta.prior ? step(0, 1, 1) : step(-1, 0, 1), step(-1, -1, least_alpha_slope),
              variance_step};
    reach_ = {sizes[0] / 2, at.alpha.prior && at.beta.prior ? sizes[1] / 2 : 0,
              centre.model().learns_variance() ? sizes[2] / 2 : 0};
  }

  [[nodiscard]] const Target& centre() const { return centre_; }

  /// Gives up the farthest nodes, until at most `most` are in use.
  void shorten(std::size_t most) {
    const auto used = [&] {
      return (2 * reach_[0] + 1) * (2 * reach_[1] + 1) * (2 * reach_[2] + 1);
    };
    while (used() > std::max<std::size_t>(most, 1)) {
      // The first axis matters most, so it keeps twice the reach of the others.
      const std::size_t other = reach_[2] >= reach_[1] ? 2 : 1;
      --reach_[reach_[0] > 2 * reach_[other] || reach_[other] == 0 ? 0 : other];
    }
  }

  /// What other hyperparameters than the centre's add to the worth of a boundary.
  [[nodiscard]] double shift_of(Target target) const {
    target.model().set_variance(centre_.model().variance().value);  // which has its own axis
    return model_gain(target) - model_gain(centre_);
  }

  /// Whether such hyperparameters lie more than a step past the last node. A variance that is
  /// learned does not count, so the answer holds while the chain moves.
  [[nodiscard]] bool falls_short_of(const Target& target, double shift) const {
    if (std::abs(shift) > static_cast<double>(reach_[0] + 1) * steps_[0]) return true;
    const double variances = target.model().variance().value / centre_.model().variance().value;
    return !target.model().learns_variance() && std::abs(std::log(variances)) > variance_step;
  }

  [[nodiscard]] std::size_t nearest(const Target& target, double shift) const {
    const Concentrations& at = centre_.concentrations();
    const double alphas = target.lengths().alpha() / at.alpha.value;
    const double betas = target.lengths().beta() / at.beta.value;
    const double variances = target.model().variance().value / centre_.model().variance().value;
    const std::array ratios{betas / alphas, at.beta.prior ? alphas : 1, variances};
    std::size_t node = 0;
    for (std::size_t axis = 0; axis < sizes.size(); ++axis) {
      const double steps = (fast_log(ratios[axis]) + (axis == 0 ? shift : 0)) / steps_[axis];
      const auto reach = static_cast<double>(reach_[axis]);
      const double place = steps > -reach ? std::min(steps, reach) : -reach;
      node = node * sizes[axis] +
             static_cast<std::size_t>(place + static_cast<double>(sizes[axis]) / 2);
    }
    return node;
  }

  /// The nearest of those that differ from the middle in a greater beta alone.
  [[nodiscard]] std::size_t nearest_in_beta(const Target& target) const {
    return std::max(nearest(target, 0) / beta_stride * beta_stride + middle % beta_stride, middle);
  }

  /// The node in use that differs from the middle by so many steps in beta alone, if there is one.
  [[nodiscard]] std::optional<std::size_t> beside_middle(int steps) const {
    if (std::cmp_greater(std::abs(steps), reach_[0])) return {};
    return static_cast<int>(middle) + steps * static_cast<int>(beta_stride);
  }

  /// The node with the variance of this one, and the middle's alpha and beta.
  static std::size_t base_of(std::size_t node) {
    return middle - middle % sizes[2] + node % sizes[2];
  }

  [[nodiscard]] Node at(std::size_t node) const {
    std::array<double, 3> logs{};
    for (std::size_t axis = sizes.size(); axis-- > 0; node /= sizes[axis]) {
      const std::size_t half = sizes[axis] / 2;
      logs[axis] =
          (static_cast<double>(node % sizes[axis]) - static_cast<double>(half)) * steps_[axis];
    }
    const auto [ratio, alpha, variance] = logs;
    Target target = centre_;
    const Concentrations& from = centre_.concentrations();
    const Concentrations to =
        from.beta.prior ? from.moved(alpha, alpha + ratio) : from.moved(-ratio, 0);
    const bool moves = from.learned() && to.in_range();
    if (moves) target.set_concentrations(to);
    target.model().set_variance(centre_.model().variance().value * std::exp(variance));
    return {std::move(target), moves ? 0 : ratio};
  }

 private:
  static constexpr std::size_t beta_stride = sizes[1] * sizes[2];
  /// A price that is off by half of this costs few rejections.
  static constexpr double nats_per_node = 0.9;
  /// The evidence for a doubtful change is several nats, and in inverse proportion to the variance.
  static constexpr double variance_step = 0.35;

  /// In nats for each unit of the log. They keep the nodes within a useful range of spacings.
  static constexpr double least_alpha_slope = 0.3;
  static constexpr double most_slope = 4;

  /// Both gains are those of a cut in the middle of the longest regime.
  [[nodiscard]] double length_gain(double alpha_step, double beta_step) const {
    const Concentrations at = centre_.concentrations().moved(alpha_step, beta_step);
    const Index half = (end_ - start_ + 1) / 2;
    return 2 * at.lengths().finished(half) - at.lengths().finished(2 * half);
  }

  [[nodiscard]] double model_gain(const Target& target) const {
    const Index cut = (start_ + end_) / 2;
    const AnyModel& model = target.model();
    if (cut == start_) return 0;
    return model.log_marginal(start_, cut) + model.log_marginal(cut, end_) -
           model.log_marginal(start_, end_);
  }

  Target centre_;
  Index start_;
  Index end_;
  std::array<double, 3> steps_{};
  std::array<std::size_t, 3> reach_{};  ///< Nodes in use on each side of the middle.
};

}  // namespace dphmm::detail
