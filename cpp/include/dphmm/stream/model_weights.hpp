// The posterior over a few models, between which a stream may switch: the fixed share of Herbster
// and Warmuth (1998).
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "padded_matrix.hpp"

namespace dphmm::detail {

/// Before each point, the model is drawn afresh from the prior with the probability `switching`.
template <std::size_t N>
class ModelWeights {
 public:
  using Row = std::array<double, N>;

  explicit ModelWeights(const Row& prior) : weights_(prior) {}

  /// The posterior mean of a number that each model has.
  [[nodiscard]] double mean(const Row& values) const {
    Row terms{};
    for (std::size_t i = 0; i < N; ++i) terms[i] = weights_[i] * values[i];
    return row_sum(terms.data(), N);
  }

  /// From each model's density of a point. Returns the mixture's.
  double learn(const Row& densities, const Row& prior, double switching) {
    const double total = mean(densities);
    const double factor = (1 - switching) / total;
    for (std::size_t i = 0; i < N; ++i) {
      weights_[i] = weights_[i] * (densities[i] * factor) + switching * prior[i];
    }
    return total;
  }

  template <class Visit>
  void for_numbers(const Visit& visit) {
    std::ranges::for_each(weights_, visit);
  }

 private:
  Row weights_;
};

}  // namespace dphmm::detail
