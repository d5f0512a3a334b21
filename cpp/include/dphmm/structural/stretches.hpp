// The weights, the volatility and the cycle's size all along a long series, whose noise is known
// from excerpts.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "../runtime/runner.hpp"
#include "search.hpp"

namespace dphmm::detail::structural {

/// Takes the series one stretch at a time, from the state that the excerpts came to.
class Stretches {
 public:
  /// Room for a result at each point. One that is not wanted is empty.
  struct Results {
    std::span<double> log_volatility;
    std::span<double> weight;
    std::span<double> gain;
  };

  Stretches(const Data& excerpts, const State& known, const Options& options, Results results)
      : excerpts_(excerpts), known_(known), options_(options), results_(results) {}

  /// `steps` are those that a fixed noise needs. Returns the changes, and leaves the results alone
  /// where a whole stretch is missing.
  [[nodiscard]] std::vector<Index> run(std::span<const double> y, const Inputs& inputs,
                                       const Parts& parts, std::span<const Index> steps,
                                       Index shortest) const {
    const std::size_t count = std::max<std::size_t>(y.size() / shortest, 1);
    Runner runner(options_);
    return runner.collect<Index>(count, 1, [&](std::size_t i, auto, std::vector<Index>& changes) {
      const auto first = static_cast<Index>(y.size() * i / count);
      const auto end = static_cast<Index>(y.size() * (i + 1) / count);
      const auto own = [&](std::span<const double> all) {
        return all.empty() ? all : all.subspan(first, end - first);
      };
      if (std::ranges::all_of(own(y), [](double value) { return std::isnan(value); })) return;
      const Data data(own(y), {own(inputs.times), own(inputs.factors), own(inputs.cycle)}, parts);
      std::vector<Index> inside(std::ranges::upper_bound(steps, first),
                                std::ranges::lower_bound(steps, end));
      for (Index& t : inside) t -= first;
      changes = with_dimension(
          data, [&](auto size) { return fill<size>(data, start(data, inside), first); });
      for (Index& t : changes) t += first;
    });
  }

 private:
  [[nodiscard]] State start(const Data& data, std::span<const Index> steps) const {
    State state = std::move(starts(data, options_, steps)[0].state);
    state.shape = data.shape_prior.like(known_.shape, excerpts_.shape_prior);
    state.white_shares = known_.white_shares;
    state.shock_shares = known_.shock_shares;
    if (data.parts.volatility) state.habit = known_.habit;
    return state;
  }

  /// Returns the changes of the stretch, which begins at `first`.
  template <std::size_t Size>
  [[nodiscard]] std::vector<Index> fill(const Data& data, State state, Index first) const {
    // A volatility or a gain takes longer to settle than the weights do.
    const bool wanders = data.parts.volatility || data.parts.spread || data.has_cycle;
    const int unused = wanders ? 2 : 1;
    const int described = wanders ? 4 : 3;
    Chain<Size> chain(data, std::move(state), Rng(0, 0));
    NoiseDescription seen;
    for (int blended = 1 - unused; blended <= described; ++blended) {
      if (wanders) {
        chain.sweep(true);
      } else {
        chain.sweep_weights();
      }
      if (blended > 0) blend(seen, data, chain.state, 1.0 / blended);
    }
    const auto keep = [first](const std::vector<double>& values, std::span<double> room) {
      if (!room.empty()) std::ranges::copy(values, room.begin() + first);
    };
    keep(seen.log_volatility, results_.log_volatility);
    keep(seen.weight, results_.weight);
    if (data.has_cycle) keep(paths_of<Size>(data, chain.state).gain, results_.gain);
    return chain.state.changes(data);
  }

  const Data& excerpts_;
  const State& known_;
  const Options& options_;
  Results results_;
};

}  // namespace dphmm::detail::structural
