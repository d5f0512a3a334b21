// What the tests of the structural model's sampler share.
#pragma once

#include <array>
#include <cstdint>
#include <dphmm/structural/data.hpp>
#include <span>
#include <string>
#include <vector>

#include "check.hpp"
#include "dense_model.hpp"
#include "frequencies.hpp"

// Within the model's namespace, as other suites use another State.
namespace dphmm::detail::structural {

using check::DenseModel;

enum class Regressor : std::uint8_t { none, cycle, covariate };

inline constexpr Parts steady{.volatility = false, .spread = false};

/// At uneven times with a repeat, with known factors, and with priors that ignore the values.
inline Data short_series(const std::vector<double>& y, Regressor regressor,
                         const Parts& parts = steady) {
  const std::array<double, 10> times{0, 1, 2.5, 3, 3, 5, 6, 7, 8, 9.5};
  const std::array<double, 10> factors{1.5, 1, 0.5, 1, 2, 1, 1, 0.7, 1, 1};
  const std::array<double, 10> column{0.9, -1.2, 0.4, 1.6, -0.7, -1.5, 1.1, 0.2, -0.9, 1.3};
  const auto first = [&](const auto& values) { return std::span(values).first(y.size()); };
  Inputs inputs{.times = first(times), .factors = first(factors)};
  if (regressor == Regressor::cycle) inputs.cycle = first(column);
  if (regressor == Regressor::covariate) inputs.covariates = {first(column)};
  Data data(y, inputs, parts);
  data.y = y;
  data.scales.range = 3;
  return data;
}

inline void check_fits(double misfit, const std::string& what) {
  check::holds(misfit < check::most_misfit,
               what + " is beyond most_misfit, at " + std::to_string(misfit));
}

}  // namespace dphmm::detail::structural
