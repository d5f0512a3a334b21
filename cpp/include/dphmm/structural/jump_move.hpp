// Adds, moves, alters and removes jumps in the level, the slope and the coefficients.
//
// The series is cut into windows, which are taken from the last to the first. In each, one change
// or none is taken out, and the smoother then gives the evidence for it at every point (de Jong and
// Penzer 1998). The filter before the window and the information after it stand for all the rest.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "../numerics/math.hpp"
#include "../random.hpp"
#include "dynamics.hpp"

namespace dphmm::detail::structural {

template <std::size_t Size>
class JumpMove {
 public:
  /// `seen` is room for a pass of the filter.
  JumpMove(const Data& data, State& state, std::span<Innovation<Size>> seen,
           std::vector<Smoother<Size>>& smoothed)
      : data_(data),
        state_(state),
        dynamics_(data, state),
        lengths_(state.concentrations.lengths()),
        seen_(seen),
        smoothed_(smoothed) {}

  /// The `width` of the windows may not depend on the state.
  void sweep(Index width, Rng& rng) {
    std::vector<Index> edges{0};
    for (Index t = 1 + rng.below(width); t < data_.size(); t += width) edges.push_back(t);
    edges.push_back(data_.size());
    for_each_window(edges, [&](const Window& window) { update(window, rng); });
  }

  /// The log of the mass near the jumps: that of each at any place nearer to it than to another,
  /// over that at its own.
  double log_mass_near() {
    const auto changes = state_.partition.changepoints();
    std::vector<Index> edges{0};
    for (std::size_t i = 1; i < changes.size(); ++i) {
      edges.push_back((changes[i - 1] + changes[i] + 1) / 2);
    }
    edges.push_back(data_.size());
    double total = 0;
    for_each_window(edges, [&](const Window& window) {
      const auto inside = changes_in(window);
      if (inside.empty() || state_.points[inside[0]].jump[spread] > 0) return;
      const Index at = inside[0];
      const Jump jump = std::exchange(state_.points[at].jump, Jump());
      smooth(window, true);
      const double shift = weigh_places(window, jump);
      total += std::log(sum(chances_)) + shift - log_evidence(smoothed_[at - window.first], jump);
      state_.points[at].jump = jump;
    });
    return total;
  }

 private:
  struct Window {
    Index first;
    Index end;
    const Filter<Size>& before;
    const Filter<Size>& at_end;
    const Smoother<Size>& information;  ///< From the points after it.
  };

  /// Where a window has changes, the chance that a further one is tried and not one of those.
  static constexpr double chance_of_new = 0.3;

  /// That a given one is taken, in a window with so many.
  static double chance_of_old(std::size_t count) {
    return (1 - chance_of_new) / static_cast<double>(count);
  }

  template <class Visit>
  void for_each_window(std::span<const Index> edges, const Visit& visit) {
    std::vector<Filter<Size>> filters(edges.size(), dynamics_.start());
    for (std::size_t i = 1; i < edges.size(); ++i) {
      filters[i] = filters[i - 1];
      dynamics_.filter(filters[i], edges[i - 1], edges[i], seen_);
    }
    Smoother<Size> information;
    for (std::size_t i = edges.size() - 1; i > 0; --i) {
      visit(Window{edges[i - 1], edges[i], filters[i - 1], filters[i], information});
      if (i == 1) break;
      run_pass<Size>([&] {
        Dynamics<Size> own = dynamics_;
        Smoother<Size> running = information;
        for (Index t = edges[i] - 1; t >= edges[i - 1]; --t) own.backward(running, t);
        information = running;
      });
    }
  }

  [[nodiscard]] std::span<const Index> changes_in(const Window& window) const {
    const auto all = state_.partition.changepoints();
    return {std::ranges::lower_bound(all, window.first), std::ranges::lower_bound(all, window.end)};
  }

  void smooth(const Window& window, bool altered) {
    Filter<Size> filter = altered ? window.before : window.at_end;
    if (altered) dynamics_.filter(filter, window.first, window.end, seen_);
    smoothed_.resize(std::max<std::size_t>(smoothed_.size(), window.end - window.first));
    dynamics_.smooth(
        window.information.meeting(filter), window.first, window.end, seen_,
        [&](Index t, const Smoother<Size>& here) { smoothed_[t - window.first] = here; });
  }

  /// The log likelihood with a jump, over that without.
  [[nodiscard]] double log_evidence(Smoother<Size> smoother, Jump jump) const {
    double explained = 0;
    double determinant = 1;
    DPHMM_ALL_UNROLLED
    for (std::size_t part = 0; part < Size; ++part) {
      if (jump[part] == 0) continue;
      const double added = dynamics_.jump_variance(part, jump[part]);
      // Rounding can leave it below 0, where there is no information.
      if (!(smoother.of(part).information > 0)) continue;
      explained += smoother.of(part).explained(added);
      determinant *= smoother.of(part).pivot(added);
      smoother.add_variance(part, added);
    }
    return ((explained / state_.variance) - fast_log(determinant)) / 2;
  }

  /// Sets the evidence for the jump at each free place, divided by exp() of what it returns.
  double weigh_places(const Window& window, Jump jump) {
    chances_.resize(window.end - window.first);
    double shift = 0;
    run_pass<Size>([&] {
      const std::span chances(chances_);
      const Smoother<Size>* const smoothed = smoothed_.data();
      if (const std::size_t part = jump[level] > 0 ? level : slope; !jump.with(part, 0)) {
        const double added = dynamics_.jump_variance(part, jump[part]);
        const double precision = 1 / state_.variance;
        pivots_.resize(chances.size());
        const std::span pivots(pivots_);
        for (std::size_t i = 0; i < chances.size(); ++i) {
          chances[i] = smoothed[i].score[part];
          pivots[i] = 1 + (added * std::max(smoothed[i].information(part, part), 0.0));
        }
        for (std::size_t i = 0; i < chances.size(); ++i) {
          chances[i] =
              ((added * precision * square(chances[i]) / pivots[i]) - fast_log(pivots[i])) / 2;
        }
      } else {
        for (std::size_t i = 0; i < chances.size(); ++i) {
          chances[i] = log_evidence(smoothed[i], jump);
        }
      }
      for (Index t = window.first; t < window.end; ++t) {
        if (data_.steps[t] == 0 || state_.points[t].jump) chances[t - window.first] = -infinity;
      }
      const double top = std::max(greatest(chances), 0.0);
      for (double& chance : chances) chance = fast_exp(chance - top);
      shift = top;
    });
    return shift;
  }

  /// From the prior, given that the spread does not jump.
  Jump draw_jump(Rng& rng) const {
    Jump jump;
    while (!jump) {
      for (std::size_t part = 0; part < Size; ++part) {
        if (state_.jump_chances[part] > 0 && rng.uniform() < state_.jump_chances[part]) {
          jump = jump.with(part, 1 + pick(state_.size_shares[part], rng.uniform()));
        }
      }
    }
    return jump;
  }

  /// Gibbs sampling of each part of a jump in turn.
  Jump redraw(Jump jump, const Smoother<Size>& smoother, Rng& rng) const {
    for (std::size_t part = 0; part < Size; ++part) {
      if (!data_.can_jump(part)) continue;
      std::array<double, size_count + 1> chances{};
      for (std::size_t size = 0; size <= size_count; ++size) {
        const Jump other = jump.with(part, size);
        const double chance = state_.jump_chances[part];
        const double prior = size == 0 ? 1 - chance : chance * state_.size_shares[part][size - 1];
        chances[size] = other ? std::log(prior) + log_evidence(smoother, other) : -infinity;
      }
      if (normalize(chances) > -infinity) jump = jump.with(part, pick(chances, rng.uniform()));
    }
    return jump;
  }

  void update(const Window& window, Rng& rng) {
    const auto inside = changes_in(window);
    const bool old = !inside.empty() && rng.uniform() > chance_of_new;
    const Index from = old ? inside[rng.below(static_cast<Index>(inside.size()))] : -1;
    const std::size_t others = inside.size() - (old ? 1 : 0);
    Jump jump = old ? state_.points[from].jump : draw_jump(rng);
    if (old) state_.set_jump(from, Jump());
    smooth(window, old);
    if (old) jump = redraw(jump, smoothed_[from - window.first], rng);
    // A jump in the spread is moved with the volatility.
    const Index to = jump[spread] > 0 ? from : place(window, jump, from, others, rng);
    if (to >= 0) state_.set_jump(to, redraw(jump, smoothed_[to - window.first], rng));
  }

  /// A place for the jump, or -1 for none. It is proposed as if the prior odds were the same
  /// throughout the window.
  Index place(const Window& window, Jump jump, Index from, std::size_t others, Rng& rng) {
    const double shift = weigh_places(window, jump);
    const double hazard = state_.hazard_near((window.first + window.end) / 2);
    const double chance = state_.jump_chances[spread];
    const double without_spread = 1 - (chance / state_.chance_of_any());
    const double odds =
        hazard * without_spread * chance_of_old(others + 1) / (others > 0 ? chance_of_new : 1);
    const double anywhere = sum(chances_);
    const double drawn = rng.uniform() * (anywhere + (std::exp(-shift) / odds));
    const Index to =
        drawn < anywhere ? window.first + static_cast<Index>(pick(chances_, drawn)) : -1;
    if (to == from || (to >= 0 && chances_[to - window.first] == 0)) return from;
    const auto excess = [&](Index t) {
      return t < 0 ? 0 : state_.log_odds_of_cut(t, lengths_) - std::log(hazard);
    };
    return rng.chance(excess(to) - excess(from)) ? to : from;
  }

  const Data& data_;
  State& state_;
  Dynamics<Size> dynamics_;
  LengthPrior lengths_;
  std::span<Innovation<Size>> seen_;
  std::vector<Smoother<Size>>& smoothed_;
  std::vector<double> chances_;
  std::vector<double> pivots_;
};

/// Draws how often each part jumps, and how far. The tries at which none would have jumped are
/// imputed, which makes the prior conjugate.
inline void draw_jump_shares(const Data& data, State& state, Rng& rng) {
  const auto changes = state.partition.changepoints();
  const double rate = -std::log1p(-state.chance_of_any());
  double tries = 0;
  for (std::size_t i = 0; i < changes.size(); ++i) {
    tries += 1 + std::floor(rng.exponential() / rate);
  }
  for (std::size_t part = 0; part <= spread; ++part) {
    const double mean = State::mean_chance(data, part);
    if (mean == 0) continue;
    std::array<double, size_count> sizes{};
    for (const Index t : changes) {
      if (const std::size_t size = state.points[t].jump[part]) sizes[size - 1] += 1;
    }
    const double jumps = sum(sizes);
    const std::array counts{(jump_prior_weight * mean) + jumps,
                            (jump_prior_weight * (1 - mean)) + tries - jumps};
    state.jump_chances[part] = std::clamp(draw_shares(counts, rng)[0], 1e-9, 1 - 1e-9);
    for (double& count : sizes) count += 1;
    if (part != spread) state.size_shares[part] = draw_shares(sizes, rng);
  }
}

}  // namespace dphmm::detail::structural
