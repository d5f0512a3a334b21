#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../numerics/math.hpp"
#include "any_model.hpp"
#include "partition.hpp"

namespace dphmm::detail {

/// log p(y | partition). A learned variance is integrated out, by the trapezoid rule on its log.
inline double partition_log_marginal(const AnyModel& original, const Partition& partition) {
  const OwnedModel model(original);
  std::vector<double> terms(partition.regimes());
  const auto given_variance = [&] {
    model->log_marginals(partition.edges.data(), partition.edges.data() + 1, terms);
    return model->log_constant() + sum(terms);
  };
  if (!model->learns_variance()) return given_variance();
  model->estimate_variance(partition);
  const double centre = model->variance().value;
  const double step = std::min(0.4, 0.8 * model->log_variance_sd());
  double total = -infinity;
  for (const int direction : {1, -1}) {
    for (int i = std::min(direction, 0); std::abs(i) < 250; i += direction) {
      model->set_variance(centre * std::exp(i * step));
      const Quantity variance = model->variance();
      const double term = given_variance() + variance.log_prior() + std::log(variance.value);
      total = log_add(total, term);
      if (!(term > total - 25)) break;
    }
  }
  return total + std::log(step);
}

}  // namespace dphmm::detail
