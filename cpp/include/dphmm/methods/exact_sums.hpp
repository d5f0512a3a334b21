// Sums over all partitions for fixed alpha, beta and hyperparameters (Fearnhead 2006).
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "../result.hpp"
#include "../runtime/runner.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

/// The probabilities of consecutive counts, from `first`.
struct CountBand {
  std::size_t first = 0;
  std::vector<double> values;

  void add(const CountBand& other, std::size_t shift, double factor) {
    const std::size_t from = other.first + shift;
    if (values.empty()) first = from;
    if (from < first) values.insert(values.begin(), std::exchange(first, from) - from, 0.0);
    values.resize(std::max(values.size(), from - first + other.values.size()));
    double* out = &values[from - first];
    for (std::size_t i = 0; i < other.values.size(); ++i) out[i] += factor * other.values[i];
  }

  void trim(double least) {
    while (!values.empty() && values.back() < least) values.pop_back();
    const auto kept = std::ranges::find_if(values, [&](double value) { return value >= least; });
    first += kept - values.begin();
    values.erase(values.begin(), kept);
  }
};

/// The backward sums make the partition a Markov chain from boundary to boundary, whose transitions
/// the forward pass multiplies out. Only a row of scores is held at a time.
class ExactSums {
 public:
  struct Drawn {
    std::vector<Index> changepoints;
    double log_posterior = 0;
  };

  ExactSums(Target target, Runner& runner)
      : target_(std::move(target)), ahead_(target_.size() + 1, -infinity) {
    ahead_.back() = 0;
    Row row(target_);
    for (Index t = target_.size() - target_.min_length(); t >= 0; --t) {
      runner.tick();
      ahead_[t] = normalize(row.from(t, ahead_));
    }
  }

  [[nodiscard]] const Target& target() const { return target_; }

  /// log p(y), with the prior density of whatever is held fixed here but learned.
  [[nodiscard]] double log_evidence() const { return ahead_[0] + target_.log_shared(); }

  /// Also fills `draws` with independent draws.
  ExactProbabilities probabilities(std::span<Drawn> draws, bool with_ordinal, Rng& rng,
                                   Runner& runner) const {
    const Index n = target_.size();
    ExactProbabilities result{std::vector<double>(n + 1), {}, {}};
    result.change[0] = 1;
    std::vector<CountBand> bands(n + 1);  // of the regimes that end at or before a boundary at t
    bands[0].values = {1};
    std::vector<std::vector<Drawn*>> waiting(n + 1);
    for (Drawn& draw : draws) {
      draw.log_posterior = log_evidence();
      waiting[0].push_back(&draw);
    }
    Row row(target_);
    for (Index t = 0; t <= n - target_.min_length(); ++t) {
      runner.tick();
      bands[t].trim(negligible);
      if (result.change[t] < negligible && waiting[t].empty()) continue;
      const std::span<double> next = row.from(t, ahead_);
      normalize(next);
      const Index first = t + target_.min_length();
      vectorized([&] {
        for (std::size_t j = 0; j < next.size(); ++j) {
          const double mass = result.change[t] * next[j];
          result.change[first + j] += mass;
          if (mass >= negligible && !bands[t].values.empty()) {
            bands[first + j].add(bands[t], 1, next[j]);
          }
        }
      });
      if (!with_ordinal) bands[t] = {};
      extend(t, next, waiting, rng);
    }
    bands[n].trim(negligible);
    result.count.assign(bands[n].first - 1, 0);
    result.count.insert(result.count.end(), bands[n].values.begin(), bands[n].values.end());
    result.change.pop_back();
    result.change[0] = 0;
    if (with_ordinal) result.ordinal = tabulate(bands, result.count.size() - 1);
    return result;
  }

 private:
  /// Each of at most n^2 terms that the forward pass drops is a probability below this.
  static constexpr double negligible = 1e-20;

  /// The log mass of each end of the regime that starts at t, with all that follows it.
  class Row {
   public:
    explicit Row(const Target& target)
        : target_(target), ends_(target.size() + 1), values_(target.size()) {
      std::iota(ends_.begin(), ends_.end(), 0);
      for (const Index length : ends_) {
        finished_.push_back(length == 0 ? 0 : target.lengths().finished(length));
      }
    }

    std::span<double> from(Index t, const std::vector<double>& ahead) {
      const Index n = target_.size();
      const Index first = t + target_.min_length();
      const std::span<double> row(values_.data(), n + 1 - first);
      starts_.assign(row.size(), t);
      target_.model().log_marginals(starts_.data(), &ends_[first], row);
      for (Index end = first; end < n; ++end) row[end - first] += finished_[end - t] + ahead[end];
      row.back() += target_.lengths().running(n - t);
      return row;
    }

   private:
    const Target& target_;
    std::vector<Index> starts_;
    std::vector<Index> ends_;
    std::vector<double> finished_;
    std::vector<double> values_;
  };

  /// Gives each draw that has a boundary at t its next.
  void extend(Index t, std::span<double> next, std::vector<std::vector<Drawn*>>& waiting,
              Rng& rng) const {
    if (waiting[t].empty()) return;
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (Drawn* draw : std::exchange(waiting[t], {})) {
      const auto chosen = std::ranges::lower_bound(next, rng.uniform() * next.back());
      const auto end = static_cast<Index>(t + target_.min_length() + (chosen - next.begin()));
      draw->log_posterior += target_.score(t, end) + ahead_[end] - ahead_[t];
      if (end >= target_.size()) continue;
      draw->changepoints.push_back(end);
      waiting[end].push_back(draw);
    }
  }

  static std::vector<double> tabulate(const std::vector<CountBand>& bands, std::size_t columns) {
    const std::size_t n = bands.size() - 1;
    if (n * columns > 4'000'000) return {};
    std::vector<double> table(n * columns);
    for (std::size_t t = 1; t < n; ++t) {
      for (std::size_t i = 0; i < bands[t].values.size() && bands[t].first + i <= columns; ++i) {
        table[t * columns + bands[t].first + i - 1] = bands[t].values[i];
      }
    }
    return table;
  }

  Target target_;
  std::vector<double> ahead_;  ///< The log mass of all partitions of [t, n).
};

}  // namespace dphmm::detail
