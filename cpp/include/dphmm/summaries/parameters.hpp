#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "../numerics/math.hpp"
#include "../target/any_model.hpp"

namespace dphmm::detail {

/// Writes a posterior draw of the parameters of each regime [starts[i], ends[i]), one after
/// another. An empty regime gives a draw from the prior.
inline void draw_regimes(const AnyModel& model, std::span<const Index> starts,
                         std::span<const Index> ends, Rng& rng, std::span<double> out) {
  const std::size_t width = model.parameter_count();
  require(starts.size() == ends.size() && out.size() == starts.size() * width,
          "starts, ends and parameters do not match");
  std::ranges::fill(out, not_a_number);
  for (std::size_t i = 0; i < starts.size(); ++i) {
    require(starts[i] >= 0 && starts[i] <= ends[i] && ends[i] <= model.size(),
            "a regime lies outside the series");
  }
  model.draw_each(starts, ends, rng, out);
}

}  // namespace dphmm::detail
