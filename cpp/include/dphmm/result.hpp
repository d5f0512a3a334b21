#pragma once

#include "base/hide_macros.inc"

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "index.hpp"
#include "trace.hpp"

namespace dphmm {

struct Change {
  Index index;
  double probability;  ///< That a change lies at `index` or near it.
  Index lower;         ///< The 95% interval of its location, both ends included.
  Index upper;
};

/// What Method::exact computes and the other methods estimate from draws.
struct ExactProbabilities {
  std::vector<double> change;
  std::vector<double> count;
  /// Row t, column i: that change number i (from 0) is at t. Empty when too large to be of use.
  std::vector<double> ordinal;
};

struct Result {
  Index size = 0;  ///< Of the series.
  std::vector<Change> changes;
  std::vector<Trace> chains;
  std::optional<double> log_evidence;
  std::optional<ExactProbabilities> exact;
  /// Draws at which Concentration::map had no mode to find, and kept the values before.
  std::size_t draws_without_mode = 0;

  [[nodiscard]] std::vector<Index> changepoints() const {
    std::vector<Index> indices;
    indices.reserve(changes.size());
    for (const Change& change : changes) indices.push_back(change.index);
    return indices;
  }

  /// Entry t: the probability that a regime starts at t.
  [[nodiscard]] std::vector<double> change_probability() const {
    if (exact) return exact->change;
    std::vector<double> visits(size);
    for (const Trace& chain : chains) {
      for (const Index t : chain.boundaries) visits[t] += 1;
    }
    return shares(std::move(visits));
  }

  /// Entry k: the probability of k changes.
  [[nodiscard]] std::vector<double> count_probability() const {
    if (exact) return exact->count;
    std::vector<double> visits;
    for (const Trace& chain : chains) {
      for (std::size_t draw = 0; draw < chain.size(); ++draw) {
        const std::size_t count = chain.partition(draw).size();
        if (count >= visits.size()) visits.resize(count + 1);
        visits[count] += 1;
      }
    }
    return shares(std::move(visits));
  }

 private:
  [[nodiscard]] std::vector<double> shares(std::vector<double> visits) const {
    std::size_t draws = 0;
    for (const Trace& chain : chains) draws += chain.size();
    for (double& value : visits) value /= static_cast<double>(draws);
    return visits;
  }
};

}  // namespace dphmm

#include "base/restore_macros.inc"
