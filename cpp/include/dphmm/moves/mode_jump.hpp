// An independence move (Tierney 1994) between the modes of a posterior.
#pragma once

#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "../lattice/mode_mixture.hpp"
#include "../lattice/paths.hpp"
#include "../random.hpp"
#include "../target/laplace.hpp"

namespace dphmm::detail {

/// Picks a component, and proposes alpha, beta and the variance from its Laplace approximation and
/// the partition from its lattice.
///
/// The component is an auxiliary variable. That of the state is drawn given its alpha, beta and
/// variance, so each side of the ratio takes a look-up in one lattice only.
class ModeJump {
 public:
  explicit ModeJump(std::shared_ptr<const ModeMixture> mixture)
      : mixture_(std::move(mixture)),
        components_(mixture_->components()),
        paths_(components_.size()),
        given_values_(components_.size()) {}

  /// One that suits the state after the last jump. Given alpha, beta and the variance, it is
  /// independent of the partition.
  [[nodiscard]] const Lattice& lattice() const { return *components_[own_].lattice; }

  /// Replaces the state by a proposal, whatever its weight.
  void start(Target& target, State& state, Rng& rng) {
    if (propose(target, rng)) std::swap(state, new_);
  }

  void operator()(Target& target, State& state, Rng& rng) {
    double old_weight = log_weight(target, state);
    own_ = pick(given_values_, rng.uniform());
    const auto& edges = state.partition.edges;
    for (std::size_t i = 0; i < state.partition.regimes(); ++i) {
      old_weight -= std::log(double{lattice().probability(edges[i], edges[i + 1])});
    }
    const Concentrations concentrations = target.concentrations();
    const double variance = target.model().variance().value;
    if (!propose(target, rng)) return;
    double new_weight = log_weight(target, new_);
    for (const double step : steps_) new_weight -= std::log(step);
    if (rng.chance(new_weight - old_weight)) {
      std::swap(state, new_);
      own_ = picked_;
    } else {
      target.set_concentrations(concentrations);
      target.model().set_variance(variance);
    }
  }

 private:
  /// Sets new_ and the target's values, unless the proposal is void.
  bool propose(Target& target, Rng& rng) {
    picked_ = pick(mixture_->shares(), rng.uniform());
    const auto [log_alpha, log_beta, log_variance] = components_[picked_].laplace.draw(rng);
    Concentrations proposed = target.concentrations();
    if (proposed.alpha.prior) proposed.alpha.value = std::exp(log_alpha);
    if (proposed.beta.prior) proposed.beta.value = std::exp(log_beta);
    if (!proposed.in_range()) return false;
    paths_[picked_].next(*components_[picked_].lattice, rng, new_.partition, steps_);
    for (std::size_t i = 0; i < new_.partition.regimes(); ++i) {
      if (new_.partition.length(i) < target.min_length()) return false;
    }
    target.set_concentrations(proposed);
    if (target.model().learns_variance()) target.model().set_variance(std::exp(log_variance));
    target.scores(new_.partition, new_.scores);
    return true;
  }

  /// The log posterior, less the mixture's log density of the target's values. Sets given_values_.
  double log_weight(const Target& target, const State& state) {
    const LogValues values = log_values(target);
    for (std::size_t i = 0; i < components_.size(); ++i) {
      given_values_[i] = components_[i].log_share + components_[i].laplace.log_density(values);
    }
    return sum(state.scores) + log_shared_of_logs(target) - normalize(given_values_);
  }

  std::shared_ptr<const ModeMixture> mixture_;
  std::span<const ModeMixture::Component> components_;
  std::vector<Paths> paths_;
  std::vector<double> given_values_;  ///< The probability of each component.
  std::size_t own_ = 0;
  std::size_t picked_ = 0;
  State new_;
  std::vector<float> steps_;  ///< The probability of each of its regimes in the lattice.
};

}  // namespace dphmm::detail
