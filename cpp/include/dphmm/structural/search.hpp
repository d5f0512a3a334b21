// Brief runs of the structural model, which find where its posterior lies and weigh it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "../runtime/runner.hpp"
#include "chain.hpp"
#include "description.hpp"

namespace dphmm::detail::structural {

/// Where one run ended.
struct Mode {
  State state;
  double log_evidence = 0;
  NoiseDescription description;
};

/// Steps can pass for a wander, and a wander for steps, and a chain is slow to go from one to the
/// other. So one starts from these steps in plain noise, with lines between them if `sloped`, and
/// one from every part and no change.
inline std::vector<Mode> starts(const Data& data, const Options& options,
                                std::span<const Index> steps, bool sloped = false) {
  std::vector<Mode> modes(2, Mode{State(data, options), 0, {}});
  State& stepped = modes[0].state;
  if (sloped) stepped.shape[curve_size] = data.shape_prior.start(true)[curve_size];
  const LengthPrior lengths = stepped.concentrations.lengths();
  Jump jump;
  for (std::size_t part = 0; part < data.dimension(); ++part) {
    if (data.can_jump(part) && (sloped || part != slope)) jump = jump.with(part, size_count);
  }
  const Partition partition = Partition::of(steps, data.size());
  for (const Index t : partition.changepoints()) {
    if (data.steps[t] > 0 && stepped.log_odds_of_cut(t, lengths) > -infinity) {
      stepped.set_jump(t, jump);
    }
  }
  modes[1].state.shape = data.shape_prior.start(true);
  return modes;
}

/// A state that was reached on the same points, on another scale or with another cycle.
inline State carried_over(const Data& data, const Data& earlier, State state) {
  require(data.size() == earlier.size() && data.covariate_count == earlier.covariate_count &&
              data.parts == earlier.parts &&
              (data.has_cycle == earlier.has_cycle || data.covariate_count == 0),
          "a search can go on only from one of the same points and parts");
  state.shape = data.shape_prior.nearest(state.shape);
  for (Index t = 0; t < data.size(); ++t) {
    state.points[t].scale = data.factors[t] * volatility_at(state.points[t].volatility);
  }
  return state;
}

/// Runs so many sweeps from each state, the likeliest first. The seed plays no part.
inline std::vector<Mode> settle(const Data& data, std::vector<Mode> modes, int sweeps,
                                Runner& runner) {
  const int weighed = 1 + (sweeps / 12);
  const int described = std::min(6, 1 + (sweeps / 2));
  if (sweeps < 1) return modes;
  runner.for_each(
      modes.size(),
      [&](std::size_t i) {
        Mode& mode = modes[i];
        mode.log_evidence = 0;
        with_dimension(data, [&](auto size) {
          Chain<size> chain(data, std::move(mode.state), Rng(0, i));
          for (int left = sweeps - 1, blended = 0; left >= 0; --left) {
            runner.tick();
            chain.sweep(true);
            if (left < described) blend(mode.description, data, chain.state, 1.0 / ++blended);
            if (left < weighed) mode.log_evidence += chain.log_evidence() / weighed;
          }
          mode.state = std::move(chain.state);
        });
        if (std::isnan(mode.log_evidence)) mode.log_evidence = -infinity;
      },
      data.size() > 2000 / sweeps);
  std::ranges::stable_sort(modes, std::greater{}, &Mode::log_evidence);
  return modes;
}

}  // namespace dphmm::detail::structural
