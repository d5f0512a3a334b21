#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <vector>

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

/// Writes, for each point from `first` on, the mean of a few such draws for the regime that holds
/// it.
inline void mean_parameters(const AnyModel& model, const Partition& partition, Index first,
                            std::span<double> out) {
  constexpr std::size_t draws = 16;  // enough for residuals
  const std::size_t width = model.parameter_count();
  std::vector<double> drawn(draws * width);
  std::vector<double> means(width);
  Rng rng(0);
  auto edge = std::ranges::upper_bound(partition.edges, first);
  for (Index t = first; !out.empty(); ++edge) {
    std::array<Index, draws> starts;
    std::array<Index, draws> ends;
    starts.fill(edge[-1]);
    ends.fill(edge[0]);
    draw_regimes(model, starts, ends, rng, drawn);
    std::ranges::fill(means, 0);
    for (std::size_t d = 0; d < draws; ++d) {
      for (std::size_t j = 0; j < width; ++j) means[j] += drawn[d * width + j] / draws;
    }
    const std::size_t size = std::min(out.size(), static_cast<std::size_t>(*edge - t) * width);
    for (std::size_t j = 0; j < width; ++j) {
      for (std::size_t i = j; i < size; i += width) out[i] = means[j];
    }
    out = out.subspan(size);
    t = *edge;
  }
}

}  // namespace dphmm::detail
