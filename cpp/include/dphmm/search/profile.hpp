#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <vector>

#include "../numerics/math.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

/// Regimes or boundaries to one task of the runner: enough to repay a new Profile's allocations.
inline constexpr std::size_t regimes_per_task = 32;

/// Fewer, for work that grows with the regimes' lengths: a few long ones then make several tasks.
inline std::size_t long_regimes_per_task(const Partition& partition) {
  constexpr Index points_per_task = 2000;
  constexpr Index enough_tasks = 4;
  const auto tasks = static_cast<std::size_t>(
      std::clamp<Index>(partition.edges.back() / points_per_task, 1, enough_tasks));
  return std::min(partition.regimes() / tasks + 1, regimes_per_task);
}

/// How the score of [start, end), cut once, depends on where it is cut. It is evaluated on a grid
/// that is fine only where the mass is, so a profile costs about the log of the length.
class Profile {
 public:
  Profile() {
    constexpr std::size_t usual_knots = 40;
    knots_.reserve(usual_knots);
    for (auto* places : {&pending_, &starts_}) places->reserve(2 * usual_knots);
    values_.reserve(2 * usual_knots);
  }

  /// The profile of a boundary that now lies at `centre`.
  void of_boundary(const Target& target, Index start, Index centre, Index end) {
    begin(start + target.min_length(), end - target.min_length());
    grade(centre, -1);
    std::ranges::reverse(pending_);
    grade(centre + 1, 1);
    refine(target, start, end, -infinity, boundary_share);
  }

  /// The profile of a new boundary inside a regime whose score is `whole`. Empty if none fits.
  void of_regime(const Target& target, Index start, Index end, double whole) {
    begin(start + target.min_length(), end - target.min_length());
    const Index middle = (low_ + high_) / 2;
    grade(low_, 1, middle);
    const auto half = std::ssize(pending_);
    grade(high_, -1, middle + 1);
    std::reverse(pending_.begin() + half, pending_.end());
    refine(target, start, end, whole - faint_below, regime_share);
  }

  [[nodiscard]] Index best_cut() const { return best_cut_; }
  [[nodiscard]] double best() const { return best_; }
  [[nodiscard]] double log_total() const {
    return knots_.empty() ? -infinity : best_ + fast_log(mass_);
  }

 private:
  /// Cuts in [at, next knot) hold `mass` together, relative to exp(best()).
  struct Knot {
    Index at;
    double score;
    double mass;
  };

  /// The most mass that a gap may hold: little for a boundary, whose mass is weighed from it.
  static constexpr double boundary_share = 1.0 / 128;
  /// More for a new boundary, as most regimes have none worth a fine grid.
  static constexpr double regime_share = 1.0 / 16;
  /// Nats below the uncut regime at which cuts are rarely taken, so their grid may stay coarser.
  static constexpr double faint_below = 2;

  void begin(Index low, Index high) {
    low_ = low;
    high_ = high;
    best_ = -infinity;
    mass_ = 0;
    knots_.clear();
    pending_.clear();
  }

  /// Adds points from `from` to `to`, at steps that grow with the distance.
  void grade(Index from, Index direction, Index to) {
    if (low_ > high_ || (to - from) * direction < 0) return;
    // No step spans more than about one of this many parts, so that a far mode is not missed.
    constexpr Index fewest_parts = 10;
    // A step is two thirds of the distance gone, so the points number about its log.
    constexpr auto step_after = [](Index gone) { return gone * 2 / 3; };
    const Index widest = 1 + (high_ - low_) / fewest_parts;
    const Index reach = (to - from) * direction;
    for (Index gone = 0; gone < reach; gone += std::clamp<Index>(step_after(gone), 1, widest)) {
      pending_.push_back(from + direction * gone);
    }
    pending_.push_back(to);
  }
  void grade(Index from, Index direction) { grade(from, direction, direction > 0 ? high_ : low_); }

  /// Halves each gap that may hold more than `share` of the mass, or of exp(floor) if that is more.
  void refine(const Target& target, Index start, Index end, double floor, double share) {
    // Keeps exp() finite. A floor this far above the best cut already stops all refining.
    constexpr double highest_floor = 50;
    // A best cut within this many nats of the floor may yet be taken, so it is placed exactly.
    constexpr double within_reach = 4;
    // A gap that halving would leave too heavy is cut in this many parts, which saves a round.
    constexpr Index heavy_parts = 4;
    while (!pending_.empty()) {
      evaluate(target, start, end);
      weigh();
      const double limit =
          share * std::max(mass_, fast_exp(std::min(floor - best_, highest_floor)));
      for (std::size_t i = 0; i + 1 < knots_.size(); ++i) {
        const Index gap = knots_[i + 1].at - knots_[i].at;
        const bool beside_best = knots_[i].at == best_cut_ || knots_[i + 1].at == best_cut_;
        if (gap > 1 && (knots_[i].mass > limit || (beside_best && best_ > floor - within_reach))) {
          const Index parts = std::min<Index>(gap, knots_[i].mass > 2 * limit ? heavy_parts : 2);
          for (Index part = 1; part < parts; ++part) {
            pending_.push_back(knots_[i].at + part * gap / parts);
          }
        }
      }
    }
  }

  void evaluate(const Target& target, Index start, Index end) {
    const std::size_t count = pending_.size();
    starts_.assign(count, start);
    starts_.insert(starts_.end(), pending_.begin(), pending_.end());
    pending_.resize(2 * count, end);
    values_.resize(2 * count);
    target.scores(starts_.data(), pending_.data(), values_);
    std::size_t old = knots_.size();
    knots_.resize(old + count);
    for (std::size_t i = count; i-- > 0;) {
      const Knot knot{pending_[i], values_[i] + values_[count + i], 0};
      for (; old > 0 && knots_[old - 1].at > knot.at; --old) knots_[old + i] = knots_[old - 1];
      knots_[old + i] = knot;
      if (knot.score >= best_) {
        best_ = knot.score;
        best_cut_ = knot.at;
      }
    }
    require(best_ > -infinity, "the likelihood is not finite: check the priors against the data");
    pending_.clear();
  }

  void weigh() {
    values_.resize(knots_.size());
    vectorized([this] {
      const double best = best_;
      for (std::size_t i = 0; i < values_.size(); ++i) values_[i] = knots_[i].score - best;
      for (double& value : values_) value = fast_exp(value);
    });
    mass_ = knots_.back().mass = values_.back();
    for (std::size_t i = 0; i + 1 < knots_.size(); ++i) {
      const Index between = knots_[i + 1].at - knots_[i].at - 1;
      knots_[i].mass = values_[i] + between * (values_[i] + values_[i + 1]) / 2;
      mass_ += knots_[i].mass;
    }
  }

  Index low_ = 0;
  Index high_ = 0;
  Index best_cut_ = 0;
  double best_ = 0;
  double mass_ = 0;
  std::vector<Knot> knots_;
  std::vector<Index> pending_;
  std::vector<Index> starts_;
  std::vector<double> values_;
};

}  // namespace dphmm::detail
