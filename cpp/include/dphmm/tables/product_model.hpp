#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "../base/interruption.hpp"
#include "../base/require.hpp"
#include "../target/any_model.hpp"
#include "subset_prior.hpp"

namespace dphmm::detail {

/// How far back a member remembers: in a regime that starts at from[i] or later, back to since[i].
/// Before the first of these it remembers the whole past.
struct History {
  std::vector<Index> from;
  std::vector<Index> since;

  /// Fills in where the memory of each regime begins.
  void begins(const Index* starts, std::span<Index> out) const {
    Index low = 0;
    Index high = 0;
    Index begin = 0;
    for (std::size_t i = 0; i < out.size(); ++i) {
      if (starts[i] < low || starts[i] >= high) {
        const auto next = std::ranges::upper_bound(from, starts[i]);
        low = next == from.begin() ? 0 : next[-1];
        begin = next == from.begin() ? 0 : since[next - from.begin() - 1];
        high = next == from.end() ? max_series_length : *next;
      }
      out[i] = begin;
    }
  }

  bool operator==(const History&) const = default;
};

/// Independent models of the same times, its members, which share one partition.
///
/// At a change, a member either moves and draws its parameters afresh, or stays and is predicted
/// from its own past. That past is cut at places fixed beforehand, its History, and not at those of
/// the partition: so the posterior is still a product over regimes, and the subsets that move are
/// summed out. Whatever the History, this is a proper likelihood.
///
/// Parameters: those of each member in turn. Their hyperparameters stay as they are.
class ProductModel {
 public:
  struct Statistics {
    Index start;
    Index end;
  };
  using Members = std::vector<OwnedModel>;

  explicit ProductModel(Members members)
      : members_(std::make_shared<const Members>(std::move(members))),
        histories_(std::make_shared<const std::vector<History>>(members_->size())),
        subsets_(members_->size()) {
    require(!members_->empty(), "there are no columns to fit");
    for (const OwnedModel& member : *members_) {
      require(member->size() == size(), "the columns differ in length");
      require(member->proper(), "with several columns, a prior must be proper");
    }
  }

  [[nodiscard]] const Members& members() const { return *members_; }
  [[nodiscard]] const std::vector<History>& histories() const { return *histories_; }

  void set_histories(std::vector<History> histories) {
    require(histories.size() == members_->size(), "each member needs a history");
    for (const auto& [from, since] : histories) {
      const auto earlier = [](Index begin, Index start) { return begin >= 0 && begin < start; };
      require(std::ranges::is_sorted(from) && std::ranges::equal(since, from, earlier),
              "a history must be in order, and lie in the past");
    }
    histories_ = std::make_shared<const std::vector<History>>(std::move(histories));
  }

  /// The places that a search starts from, in place of a scan of its own.
  [[nodiscard]] std::span<const Index> candidates() const { return candidates_; }
  void set_candidates(std::vector<Index> candidates) { candidates_ = std::move(candidates); }

  [[nodiscard]] Index size() const { return members_->front()->size(); }
  [[nodiscard]] static bool depends_on_edges() { return true; }
  [[nodiscard]] static Statistics statistics(Index start, Index end) { return {start, end}; }

  [[nodiscard]] std::size_t parameter_count() const {
    std::size_t count = 0;
    for (const OwnedModel& member : *members_) count += member->parameter_count();
    return count;
  }

  [[nodiscard]] double log_constant() const {
    double total = 0;
    for (const OwnedModel& member : *members_) total += member->log_constant();
    return total;
  }

  [[nodiscard]] Index finest_step() const {
    Index step = max_series_length;
    for (const OwnedModel& member : *members_) step = std::min(step, member->search_step());
    return step;
  }

  [[nodiscard]] double log_marginal(const Statistics& regime) const {
    double value = 0;
    if (regime.start < regime.end) score_regimes(&regime.start, &regime.end, {&value, 1});
    return value;
  }

  void score_regimes(const Index* starts, const Index* ends, std::span<double> out) const {
    for (std::size_t first = 0; first < out.size(); first += SubsetPrior::batch) {
      const auto part = out.subspan(first, std::min(SubsetPrior::batch, out.size() - first));
      Interruption::point(operations * part.size() * members_->size());
      std::ranges::fill(part, 0.0);
      SubsetPrior::Sum sum(subsets_, part.size());
      std::array<double, SubsetPrior::batch> gains;
      for (std::size_t j = 0; j < members_->size(); ++j) {
        add_staying(j, starts + first, ends + first, part, gains.data());
        vectorized([&] { sum.add(gains.data()); });
      }
      vectorized([&] { sum.add_logs_to(part.data()); });
    }
  }

  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    std::vector<double> gains(members_->size(), 0);
    double unused = 0;
    for (std::size_t j = 0; j < gains.size() && regime.start < regime.end; ++j) {
      add_staying(j, &regime.start, &regime.end, {&unused, 1}, &gains[j]);
    }
    const std::vector<bool> moves = subsets_.draw(gains, rng);
    for (std::size_t j = 0; j < gains.size(); ++j) {
      const AnyModel& member = *members()[j];
      Index begin = regime.start;
      if (!moves[j]) histories()[j].begins(&regime.start, {&begin, 1});
      member.draw(begin, regime.end, rng, parameters.first(member.parameter_count()));
      parameters = parameters.subspan(member.parameter_count());
    }
  }

  [[nodiscard]] double log_density(const Statistics& regime,
                                   std::span<const double> parameters) const {
    double total = 0;
    for (const OwnedModel& member : *members_) {
      const std::size_t count = member->parameter_count();
      total += member->log_density(regime.start, regime.end, parameters.first(count));
      parameters = parameters.subspan(count);
    }
    return total;
  }

 private:
  /// Roughly, to score one member in one regime.
  static constexpr std::size_t operations = 64;

  /// For a batch of regimes: adds member j's log likelihood if it stays, and writes its gains.
  void add_staying(std::size_t j, const Index* starts, const Index* ends, std::span<double> staying,
                   double* gains) const {
    const std::size_t count = staying.size();
    if (count == 0) return;
    // Three ranges a regime: itself, itself with its past, and that past, which many share.
    std::array<Index, 3 * SubsetPrior::batch> lows;
    std::array<Index, 3 * SubsetPrior::batch> highs;
    std::array<double, 3 * SubsetPrior::batch> values;
    std::array<std::size_t, SubsetPrior::batch> past;
    std::copy_n(starts, count, lows.begin());
    histories()[j].begins(starts, {&lows[count], count});
    std::copy_n(ends, count, highs.begin());
    std::copy_n(ends, count, &highs[count]);
    std::size_t size = 2 * count;
    for (std::size_t i = 0; i < count; ++i) {
      if (starts[i] > 0 && (i == 0 || starts[i] != starts[i - 1])) {
        lows[size] = lows[count + i];
        highs[size++] = starts[i];
      }
      past[i] = size - 1;
    }
    members()[j]->log_marginals(lows.data(), highs.data(), {values.data(), size});
    for (std::size_t i = 0; i < count; ++i) {
      const double stays = values[count + i] - (starts[i] > 0 ? values[past[i]] : 0);
      staying[i] += stays;
      gains[i] = values[i] - stays;
    }
  }

  std::shared_ptr<const Members> members_;
  std::shared_ptr<const std::vector<History>> histories_;
  SubsetPrior subsets_;
  std::vector<Index> candidates_;
};

}  // namespace dphmm::detail
