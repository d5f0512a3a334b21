// The posterior of the current regime's start (Fearnhead and Liu 2007; Adams and MacKay 2007).
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "../base/require.hpp"
#include "../numerics/math.hpp"
#include "model.hpp"

namespace dphmm::detail {

/// The paper's rule ends a regime of L points with probability beta / (alpha + beta + L - 1).
struct Hazard {
  double alpha;
  double beta;
  double least;  ///< Keeps an old regime from growing deaf.

  double operator()(double length) const {
    return std::max(beta / (alpha + beta + length - 1), least);
  }
};

inline constexpr std::size_t usual_starts = 144;

/// It is exact for `capacity` points. Then it merges neighbours, and keeps no more starts than
/// that. Missing points take time, but start no regime and add to no length.
template <StreamModel M>
class Filter {
 public:
  // The rows of `starts()`. Those from `notes` on are the owner's, and are averaged in a merge.
  static constexpr std::size_t weight = 0;
  static constexpr std::size_t index = 1;
  static constexpr std::size_t length = 2;
  static constexpr std::size_t earliest = 3;  ///< Of the starts that were merged.
  static constexpr std::size_t notes = 4;

  Filter(M model, Hazard hazard, std::size_t capacity, std::size_t note_rows)
      : model_(std::move(model)),
        hazard_(hazard),
        capacity_(checked(capacity)),
        regimes_{PaddedMatrix(model_.rows(), capacity)},
        starts_(notes + note_rows, capacity),
        work_(2, capacity) {
    require_positive(hazard.alpha, "alpha");
    require_positive(hazard.beta, "beta");
    regimes_.shares.resize(capacity);
    regimes_.wild = model_.robust() ? usual_wild : 0;
  }

  [[nodiscard]] const M& model() const { return model_; }
  [[nodiscard]] const Regimes& regimes() const { return regimes_; }
  [[nodiscard]] const PaddedMatrix& starts() const { return starts_; }
  [[nodiscard]] std::size_t count() const { return regimes_.count; }

  void skip(const Observation& point) {
    model_.advance(regimes_, point);
    model_.skip(regimes_);
  }

  /// Adds a start at `position`, and gives it its prior probability. Starts on different sides of
  /// `fence` are never merged.
  void open(const Observation& point, double position, double fence) {
    if (count() == capacity_ || is_time_to_prune(position)) prune(fence);
    model_.advance(regimes_, point);
    double* w = starts_[weight];
    double* ended = work_[0];
    for_columns(count(), [=, h = hazard_, size = starts_[length]](std::size_t i) {
      ended[i] = w[i] * h(size[i]);
      w[i] -= ended[i];
      size[i] += 1;
    });
    const std::size_t last = regimes_.count++;
    w[last] = last == 0 ? 1 : std::max(row_sum(ended, last), least_weight);
    starts_[index][last] = starts_[earliest][last] = position;
    starts_[length][last] = 1;
    model_.open(regimes_, point);
  }

  /// Of the start that was just opened.
  double& note(std::size_t row) { return starts_[notes + row][count() - 1]; }
  /// Of every start.
  double* note_row(std::size_t row) { return starts_[notes + row]; }

  /// Returns the density of the point, given those before.
  double observe(const Observation& point) {
    double* w = starts_[weight];
    double* density = work_[0];
    model_.observe(regimes_, point, density, work_[1]);
    for_columns(count(), [=](std::size_t i) { w[i] *= density[i]; });
    const double total = row_sum(w, count());
    const double factor = 1 / total;
    for_columns(count(), [=](std::size_t i) { w[i] = std::max(w[i] * factor, least_weight); });
    find_middle();
    if (!model_.robust()) return total;
    memory_ = std::min(memory_ + 1, longest_memory);
    const double trust = regimes_.current([row = work_[1]](std::size_t i) { return row[i]; });
    regimes_.wild += (1 - trust - regimes_.wild) / memory_;
    regimes_.wild = std::clamp(regimes_.wild, least_wild, most_wild);
    return total;
  }

  /// Among the starts from this column on.
  [[nodiscard]] std::size_t likeliest(std::size_t from) const {
    const double* w = starts_[weight];
    return static_cast<std::size_t>(std::max_element(w + from, w + count()) - w);
  }

  /// The first column whose start is after `fence`.
  [[nodiscard]] std::size_t after(double fence) const {
    const double* at = starts_[index];
    return static_cast<std::size_t>(std::upper_bound(at, at + count(), fence) - at);
  }

  /// Each regime's weight at the next point, a new one's last, then the model's `predict`.
  [[nodiscard]] std::pair<std::vector<double>, std::vector<double>> predict(
      const Observation& point, double position, double fence) const {
    Filter next = *this;
    next.open(point, position, fence);
    const double* w = next.starts_[weight];
    return {{w, w + next.count()}, next.model_.predict(next.regimes_, point)};
  }

  void save(std::vector<double>& to) const {
    to.insert(to.end(), {static_cast<double>(count()), static_cast<double>(regimes_.leader),
                         regimes_.wild, memory_});
    M model = model_;
    for (const double value : model.shared()) to.push_back(value);
    for_rows(*this, [&](const double* row) { to.insert(to.end(), row, row + count()); });
  }

  void restore(std::span<const double> from) {
    const std::size_t head = 4 + model_.shared().size();
    require(from.size() >= head && from[0] >= 0 && from[0] <= static_cast<double>(capacity_) &&
                from[1] >= 0 && from[1] < std::max(from[0], 1.0) && from[2] >= 0 && from[2] < 1 &&
                from[3] >= 1,
            "the state is not one of this monitor");
    const auto n = static_cast<std::size_t>(from[0]);
    require(from.size() == head + n * (starts_.rows() + model_.kept_rows()),
            "the state is not one of this monitor");
    regimes_.count = n;
    regimes_.wild = from[2];
    memory_ = from[3];
    std::ranges::copy(from.subspan(4, head - 4), model_.shared().begin());
    from = from.subspan(head);
    for_rows(*this, [&](double* row) {
      std::ranges::copy(from.first(n), row);
      from = from.subspan(n);
    });
    find_middle();
  }

 private:
  /// Keeps products of weights and densities normal.
  static constexpr double least_weight = 1e-90;
  // The share of outliers is a running mean, which starts as if from `memory_` points.
  static constexpr double usual_wild = 0.02;
  static constexpr double least_wild = 0.002;
  static constexpr double most_wild = 0.4;
  static constexpr double longest_memory = 2000;

  static constexpr std::int64_t pruning_period = 16;
  /// Added to the distance between two regimes, so that weight counts even where they agree.
  static constexpr double least_distance = 1e-4;
  static constexpr double greatest_distance = 1e100;
  /// A change within about so many points may yet lift a light start to the top.
  static constexpr double youth = 20;
  /// Two regimes drift apart at each point that they trust unequally, so a distance counts this
  /// much more for each unit of the outliers' share.
  static constexpr double divergence = 50;

  /// The most that a merge may cost while there is room. Normal noise then fills about half of the
  /// usual capacity, or of any greater one. Where changes are rare, new starts are light but will
  /// matter as much, so it falls with the hazard.
  [[nodiscard]] double tolerance() const {
    const double ratio = std::min(usual_starts / static_cast<double>(capacity_), 1.0);
    const double rarity = std::min(hazard_(starts_[length][regimes_.leader]), 1e-4);
    return 3e-3 * rarity * ratio * square(square(ratio));
  }

  /// The median start and the quartiles. Unlike the likeliest, they do not depend on the merges.
  void find_middle() {
    const double* w = starts_[weight];
    std::size_t i = 0;
    double below = w[0];
    while (below < 0.25 && i + 1 < count()) below += w[++i];
    regimes_.leader = regimes_.lower = i;
    double taken = 0.25;
    while (below < 0.75 && i + 1 < count()) {
      regimes_.shares[i] = 2 * (below - taken);
      regimes_.leader += below < 0.5 ? 1 : 0;
      taken = below;
      below += w[++i];
    }
    regimes_.shares[i] = 2 * (0.75 - taken);
    regimes_.upper = i;
  }

  static std::size_t checked(std::size_t capacity) {
    require(capacity >= 8 && capacity <= 1'000'000, "max_starts must lie in 8..1,000,000");
    return capacity;
  }

  template <class Self, class Visit>
  static void for_rows(Self& self, const Visit& visit) {
    for (std::size_t row = 0; row < self.starts_.rows(); ++row) visit(self.starts_[row]);
    for (std::size_t row = 0; row < self.model_.kept_rows(); ++row) {
      visit(self.regimes_.states[row]);
    }
  }

  /// A bound that just over a quarter of these positive costs are within. Bisecting their bits has
  /// no branch to mispredict, unlike a selection.
  static double lowest_quarter(std::span<const double> costs) {
    constexpr unsigned coarsest = 62;
    constexpr unsigned finest = 46;  // a 64th of a doubling
    std::int64_t below = 0;
    for (unsigned bit = coarsest; bit >= finest; --bit) {
      const std::int64_t bound = below | (std::int64_t{1} << bit);
      std::size_t count = 0;
      for (const double cost : costs) count += std::bit_cast<std::int64_t>(cost) < bound ? 1 : 0;
      below = count <= (costs.size() + 1) / 4 ? bound : below;
    }
    return std::bit_cast<double>(below + (std::int64_t{1} << finest) - 1);
  }

  [[nodiscard]] bool is_time_to_prune(double position) const {
    return count() > 1 && position - starts_[earliest][0] >= static_cast<double>(capacity_) &&
           static_cast<std::int64_t>(position) % pruning_period == 0;
  }

  /// Writes what merging each start with the next would cost. A merge keeps two moments, so its
  /// error is about the square of the distance, times the lesser weight.
  void price(double* cost, double fence) {
    const double* w = starts_[weight];
    const double* size = starts_[length];
    const double growth = 1 + divergence * regimes_.wild;
    model_.distances(regimes_, cost);
    for (std::size_t i = 0; i + 1 < count(); ++i) {
      const double apart = std::min(greatest_distance, growth * cost[i] + least_distance);
      cost[i] = apart * apart * (size[i + 1] + youth) * w[i] *
                (w[i + 1] / ((w[i] + w[i + 1]) * size[i + 1]));
    }
    if (const std::size_t i = after(fence); i > 0 && i < count()) cost[i - 1] = infinity;
  }

  /// Merges the pairs that cost little, or when it is full, the cheapest quarter.
  void prune(double fence) {
    const std::size_t n = count();
    double* w = starts_[weight];
    double* at = starts_[index];
    double* cost = work_[0];
    price(cost, fence);
    const double most = n == capacity_ ? lowest_quarter({cost, n - 1}) : tolerance();

    // Column `kept` will be that of a source. Where two merge, it first moves towards the next.
    source_.resize(2 * n);
    std::size_t* const source = source_.data();
    std::size_t* const merging = source + n;
    std::size_t kept = 0;
    std::size_t merges = 0;
    for (std::size_t i = 0; i < n; ++i) {
      const std::size_t both = i + 1 < n && !(cost[i] > most) ? 1 : 0;
      source[kept++] = merging[merges] = i;
      merges += both;
      i += both;
    }
    if (merges == 0) return;
    for (std::size_t k = 0; k < merges; ++k) {
      const std::size_t i = merging[k];
      w[i] += w[i + 1];
      const double share = w[i + 1] / w[i];
      at[i] = at[share > 0.5 ? i + 1 : i];
      starts_.interpolate(length, length + 1, i, share);
      starts_.interpolate(notes, starts_.rows(), i, share);
      model_.merge(regimes_, i, share);
    }
    for_rows(*this, [&](double* row) {
      for (std::size_t k = merging[0] + 1; k < kept; ++k) row[k] = row[source[k]];
    });
    regimes_.count = kept;
    find_middle();
  }

  M model_;
  Hazard hazard_;
  std::size_t capacity_;
  Regimes regimes_;
  PaddedMatrix starts_;
  PaddedMatrix work_;
  std::vector<std::size_t> source_;
  double memory_ = 20;
};

}  // namespace dphmm::detail
