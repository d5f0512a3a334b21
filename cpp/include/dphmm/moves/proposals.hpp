#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "../lattice/blend.hpp"
#include "../lattice/bundle.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../target/target.hpp"
#include "cubes.hpp"
#include "state.hpp"

namespace dphmm::detail {

/// Independent proposals of all that a chain samples: a partition from a blend, and given that,
/// alpha, beta and the variance. They are weighed together, so the loops vectorise however few the
/// regimes are.
class Proposals {
 public:
  /// The target's alpha and beta should be about their mode.
  Proposals(const Blend& blend, const Target& target)
      : bundle_(blend, target.min_length()),
        centre_(target.concentrations()),
        offset_(std::max(centre_.beta.value - 0.5, 0.1)) {
    alpha_.values.fill(centre_.alpha.value);
    precision_.values.fill(1);
  }

  [[nodiscard]] std::size_t size() const { return bundle_.size(); }
  [[nodiscard]] std::size_t changes(std::size_t i) const { return bundle_.changes(i); }

  /// The log of the posterior's density over the proposal's, up to a constant. It is not finite for
  /// what must not be proposed.
  [[nodiscard]] double log_weight(std::size_t i) const { return log_weights_[i]; }

  /// As a chain reports it.
  [[nodiscard]] double log_posterior(std::size_t i) const { return log_posteriors_[i]; }

  void draw(const Target& target, Rng& rng) {
    bundle_.draw(rng);
    complete(target, [&](Cubes& cubes, double) {
      Rng local = rng;  // stays in registers
      for (double& normal : cubes.normals) normal = local.normal();
      rng = local;
      for_each([&](std::size_t i) { cubes.draw(i); });
    });
  }

  /// Holds the chain's own state alone, as if it had been proposed.
  void take(const Target& target, const Partition& partition, Rng& rng) {
    bundle_.take(partition, rng);
    complete(target, [](Cubes& cubes, double own) { cubes.take(0, own); });
  }

  /// Makes proposal i the chain's state.
  void give(std::size_t i, Target& target, State& state) const {
    Concentrations concentrations = target.concentrations();
    const double alpha = concentrations.alpha.value = alpha_.values[i];
    const double beta = concentrations.beta.value = beta_.values[i];
    target.set_concentrations(concentrations, {alpha, beta, running_[i], finished_[i]});
    if (variance_learned_) target.model().set_variance(1 / precision_.values[i]);
    state.partition.edges.resize(changes(i) + 2);
    state.scores.resize(changes(i) + 1);
    double constant = running_[i];
    for (std::size_t j = changes(i) + 1, at = bundle_.last_of(i); j > 0; at = bundle_.before(at)) {
      state.partition.edges[j--] = bundle_.ends()[at];
      state.scores[j] = scores_[at] + constant;
      constant = finished_[i];
    }
  }

 private:
  using Each = Bundle::Each;
  /// Numbers beyond this and its inverse are not used, as they may have lost their digits.
  static constexpr double tiny = 1e-280;

  template <class Work>
  void for_each(const Work& work) const {
    vectorized([&work, count = size()] {
      for (std::size_t i = 0; i < count; ++i) work(i);
    });
  }

  /// out[j] = value(j, its length) for each regime.
  template <class Value>
  void for_regimes(std::vector<double>& out, const Value& value) const {
    vectorized([=, out = out.data(), starts = bundle_.starts(), ends = bundle_.ends(),
                count = bundle_.regimes()] {
      for (std::size_t j = 0; j < count; ++j) out[j] = value(j, ends[j] - starts[j]);
    });
  }

  [[nodiscard]] std::span<double> used(std::vector<double>& values) const {
    return {values.data(), bundle_.regimes()};
  }

  /// Each quantity is aimed given those before it, and then set by settle(cubes, the target's own).
  template <class Settle>
  void complete(const Target& target, const Settle& settle) {
    for (auto* values : {&scores_, &xs_, &ys_, &zs_}) {
      if (values->size() < bundle_.regimes()) values->resize(2 * bundle_.regimes());
    }
    for (std::size_t i = 0; i < size(); ++i) counts_[i] = static_cast<double>(changes(i));
    if (centre_.alpha.prior) {
      aim_alpha(*centre_.alpha.prior);
      settle(alpha_, target.lengths().alpha());
    }
    aim_beta();
    settle(beta_, target.lengths().beta());
    const Quantity variance = target.model().variance();
    variance_learned_ = variance.prior.has_value();
    if (variance.prior) {
      aim_precision(target.model(), *variance.prior);
      settle(precision_, 1 / variance.value);
    }
    weigh(target);
  }

  [[nodiscard]] Prior beta_prior() const { return centre_.beta.prior.value_or(Prior::flat()); }

  /// From the slope and curvature of its log's posterior at the centre. The lengths' probability is
  /// about exp(-beta S) times beta / (alpha + length) for each that has finished, with S the sum of
  /// log(1 + length / alpha); beta is integrated out.
  void aim_alpha(const Prior& prior) {
    // Tails that are too thin would hold a chain up.
    constexpr double widening = 0.8;
    const double at = centre_.alpha.value;
    for_regimes(xs_, [x = at + offset_](std::size_t, Index length) { return x / (x + length); });
    for_regimes(ys_, [xs = xs_.data()](std::size_t j, Index) { return square(xs[j]); });
    const Each products = bundle_.products(xs_.data());
    const Each sums = bundle_.sums(xs_.data());
    const Each squares = bundle_.sums(ys_.data());
    Each lasts;
    for (std::size_t i = 0; i < size(); ++i) lasts[i] = xs_[bundle_.last_of(i)];
    const double own_slope = prior.power() - prior.rate() * at + prior.scale() / at;
    const double own_curvature = prior.rate() * at + prior.scale() / at;
    for_each([&, at, own_slope, own_curvature, other = beta_prior()](std::size_t i) {
      const double inverse = 1 / (other.rate() - fast_log(products[i] + tiny));
      const double beta = (other.power() + counts_[i]) * inverse;
      const double fall = counts_[i] + 1 - sums[i];  // of S, with log alpha
      const double bend = sums[i] - squares[i];      // its second derivative
      const double slope = own_slope - (sums[i] - lasts[i]) + beta * fall;
      const double curvature =
          own_curvature + bend - lasts[i] * (1 - lasts[i]) + beta * (bend - fall * fall * inverse);
      const double sharp = std::max(curvature, 0.5);
      const double shape = std::clamp(sharp + slope, sharp / 4, 4 * sharp);
      alpha_.aim(i, widening * shape, widening / at * sharp);
    });
  }

  /// beta and the variance's inverse are both nearly conjugate.
  void aim_beta() {
    Each units;
    for_each([&, offset = offset_](std::size_t i) { units[i] = 1 / (alpha_.values[i] + offset); });
    bundle_.spread(units, xs_.data());
    for_regimes(ys_, [xs = xs_.data()](std::size_t j, Index length) { return 1 + xs[j] * length; });
    const Each products = bundle_.products(ys_.data());
    for_each([&, prior = beta_prior()](std::size_t i) {
      const double product = products[i] < 1 / tiny ? products[i] : 1 / tiny;
      beta_.aim(i, prior.power() + counts_[i], prior.rate() + fast_log(product));
    });
  }

  void aim_precision(const AnyModel& model, const Prior& prior) {
    model.scatters(bundle_.starts(), bundle_.ends(), used(xs_));
    const Each scatters = bundle_.sums(xs_.data());
    const double shape = 1 / square(model.log_variance_sd());
    for_each([&, shape, scale = prior.scale()](std::size_t i) {
      // Each regime's mean takes a degree of freedom.
      const double half = scatters[i] / 2;
      precision_.aim(i, shape - (counts_[i] + 1) / 2, scale + (half > tiny ? half : tiny));
    });
  }

  /// As Target::scores() with each proposal's own values, but without the lengths' constants.
  void score(const Target& target, const Each& log_precisions) {
    if (variance_learned_) {
      bundle_.spread(precision_.values, xs_.data());
      bundle_.spread(log_precisions, ys_.data());
      target.model().log_marginals_at(bundle_.starts(), bundle_.ends(), xs_.data(), ys_.data(),
                                      used(scores_));
    } else {
      target.log_marginals(bundle_.starts(), bundle_.ends(), used(scores_));
    }
    for (std::size_t j = 0; j < bundle_.regimes(); ++j) {
      xs_[j] = alpha_.values[bundle_.owner(j)] + (bundle_.ends()[j] - bundle_.starts()[j] - 1);
      ys_[j] = beta_.values[bundle_.owner(j)] + 1;
    }
    for (std::size_t i = 0; i < size(); ++i) ys_[bundle_.last_of(i)] = beta_.values[i];
    log_risings(xs_.data(), ys_.data(), used(zs_));
    for (std::size_t j = 0; j < bundle_.regimes(); ++j) scores_[j] -= zs_[j];
    log_risings(alpha_.values.data(), beta_.values.data(), {running_.data(), size()});
  }

  void weigh(const Target& target) {
    // The proposal's density, but for the energies.
    Each densities;
    for (std::size_t i = 0; i < size(); ++i) {
      densities[i] = bundle_.density(i);
      if (Concentrations::in_range(alpha_.values[i], beta_.values[i]) &&
          precision_.values[i] > tiny && precision_.values[i] < 1 / tiny) {
        continue;
      }
      densities[i] = 0;
      alpha_.values[i] = centre_.alpha.value;
      beta_.values[i] = precision_.values[i] = 1;
    }
    // Adds a quantity's prior and proposal, and returns the logs of the cubes. The quantity is a
    // cube, or with a `sign` of -1 its inverse.
    const auto include = [&](const Cubes& cubes, const Prior& prior, double sign) {
      Each logs;
      const double rate = sign > 0 ? prior.rate() : prior.scale();
      const double scale = sign > 0 ? prior.scale() : prior.rate();
      for_each([&, prior, sign, rate, scale](std::size_t i) {
        const double x = cubes.values[i];
        logs[i] = fast_log(x);
        log_posteriors_[i] +=
            prior.log_normalizer_ + (prior.power() - 1) * sign * logs[i] - rate * x - scale / x;
        log_weights_[i] += sign * logs[i] + cubes.energy(i);
        densities[i] *= cubes.slope(i);
      });
      return logs;
    };
    log_weights_.fill(0);
    log_posteriors_.fill(target.model().log_constant());
    if (centre_.alpha.prior) include(alpha_, *centre_.alpha.prior, 1);
    const Each log_betas = include(beta_, beta_prior(), 1);
    const auto prior = target.model().variance().prior;
    score(target, prior ? include(precision_, *prior, -1) : Each{});
    const Each totals = bundle_.sums(scores_.data());
    for_each([&](std::size_t i) {
      finished_[i] = running_[i] + log_betas[i];
      log_posteriors_[i] += totals[i] + running_[i] + counts_[i] * finished_[i];
      const double log_weight = log_weights_[i] + log_posteriors_[i] - fast_log(densities[i]);
      log_weights_[i] = densities[i] > tiny ? log_weight : -infinity;
    });
  }

  Bundle bundle_;
  Concentrations centre_;
  double offset_;  ///< Added to alpha in S, which matters where regimes are short.
  bool variance_learned_ = false;
  Each counts_{};  ///< Of changes.
  Cubes alpha_;
  Cubes beta_;
  Cubes precision_;
  Each running_{};   ///< The constant of the length prior, for a regime that is running.
  Each finished_{};  ///< And for one that has finished.
  Each log_posteriors_{};
  Each log_weights_{};
  std::vector<double> scores_;
  std::vector<double> xs_;
  std::vector<double> ys_;
  std::vector<double> zs_;
};

}  // namespace dphmm::detail
