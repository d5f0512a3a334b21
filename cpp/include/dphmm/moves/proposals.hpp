#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "../lattice/lattice_mixture.hpp"
#include "../lattice/path_batch.hpp"
#include "../numerics/math.hpp"
#include "../numerics/split_mix.hpp"
#include "../random.hpp"
#include "../target/target.hpp"
#include "wilson_hilferty.hpp"

namespace dphmm::detail {

/// Independent proposals of all that a chain samples: a partition from a mixture, and given that,
/// alpha, beta and the variance. They are weighed together, so the loops vectorise however few the
/// regimes are.
template <std::size_t Size>
class Proposals {
 public:
  /// The target's alpha and beta should be about their mode.
  Proposals(const LatticeMixture& mixture, const Target& target)
      : paths_(mixture, target.min_length()),
        centre_(target.concentrations()),
        offset_(std::max(centre_.beta.value - 0.5, 0.1)) {
    alpha_.values.fill(centre_.alpha.value);
    precision_.values.fill(1);
  }

  /// The log of the posterior's density over the proposal's, up to a constant. It is not finite for
  /// what must not be proposed.
  [[nodiscard]] double log_weight(std::size_t i) const { return log_weights_[i]; }

  [[nodiscard]] std::span<const Index> changepoints(std::size_t i) const {
    return paths_.changepoints(i);
  }
  [[nodiscard]] double alpha(std::size_t i) const { return alpha_.values[i]; }
  [[nodiscard]] double beta(std::size_t i) const { return beta_.values[i]; }
  /// If it is learned.
  [[nodiscard]] double variance(std::size_t i) const { return 1 / precision_.values[i]; }
  /// As a chain reports it.
  [[nodiscard]] double log_posterior(std::size_t i) const { return log_posteriors_[i]; }

  /// Of the target, only what is not proposed matters.
  void draw(const Target& target, Rng& rng) {
    paths_.draw(rng);
    complete(target, [&](WilsonHilferty<Size>& variates, double) {
      SplitMix(rng.bits()).normals(variates.normals);
      for (std::size_t i = 0; i < Size; ++i) variates.draw(i);
    });
  }

  /// Holds the chain's own state alone, as if it had been proposed.
  void take(const Target& target, const Partition& partition, Rng& rng) {
    paths_.take(partition, rng);
    complete(target, [](WilsonHilferty<Size>& variates, double own) { variates.take(0, own); });
  }

 private:
  using Each = std::array<double, Size>;
  /// Numbers beyond this and its inverse are not used, as they may have lost their digits.
  static constexpr double tiny = 1e-280;

  /// One of a few lists with a number for each regime.
  [[nodiscard]] DPHMM_INLINE std::span<double> list(std::size_t which) {
    return {&lists_[which * paths_.regimes()], paths_.regimes()};
  }
  static constexpr std::size_t list_count = 4;

  [[nodiscard]] DPHMM_INLINE Index length(std::size_t regime) const {
    return paths_.ends()[regime] - paths_.starts()[regime];
  }

  /// Each quantity is aimed given those before it, and set by settle(variates, the target's own).
  template <class Settle>
  void complete(const Target& target, const Settle& settle) {
    if (lists_.size() < list_count * paths_.regimes()) {
      lists_.resize(list_count * (paths_.regimes() + paths_.regimes() / 4));
    }
    const Quantity variance = target.model().variance();
    vectorized([&] {
      for (std::size_t i = 0; i < Size; ++i) counts_[i] = static_cast<int>(paths_.changes(i));
      if (centre_.alpha.prior) {
        aim_alpha(*centre_.alpha.prior);
        settle(alpha_, target.lengths().alpha());
      }
      aim_beta();
      settle(beta_, target.lengths().beta());
      if (variance.prior) {
        aim_precision(target.model(), *variance.prior);
        settle(precision_, 1 / variance.value);
      }
      weigh(target, variance.prior);
    });
  }

  [[nodiscard]] Prior beta_prior() const { return centre_.beta.prior.value_or(Prior::flat()); }

  /// From the slope and curvature of its log's posterior at the centre. The lengths' probability is
  /// about exp(-beta S) times beta / (alpha + length) for each that has finished, with S the sum of
  /// log(1 + length / alpha); beta is integrated out.
  DPHMM_INLINE void aim_alpha(Prior prior) {
    // Tails that are too thin would hold a chain up.
    constexpr double widening = 0.8;
    const double at = centre_.alpha.value;
    const double x = at + offset_;
    const std::span<double> shares = list(0);
    for (std::size_t j = 0; j < shares.size(); ++j) shares[j] = x / (x + length(j));
    Each products;
    products.fill(1);
    Each totals{};
    Each squares{};
    Each lasts{};
    for (std::size_t j = 0; j < shares.size(); ++j) {
      const std::size_t i = paths_.owners()[j];
      products[i] *= lasts[i] = shares[j];
      totals[i] += shares[j];
      squares[i] += square(shares[j]);
    }
    const double own_slope = prior.power() - prior.rate() * at + prior.scale() / at;
    const double own_curvature = prior.rate() * at + prior.scale() / at;
    const Prior other = beta_prior();
    for (std::size_t i = 0; i < Size; ++i) {
      const double inverse = 1 / (other.rate() - fast_log(products[i] + tiny));
      const double beta = (other.power() + counts_[i]) * inverse;
      const double fall = counts_[i] + 1 - totals[i];  // of S, with log alpha
      const double bend = totals[i] - squares[i];      // its second derivative
      const double slope = own_slope - (totals[i] - lasts[i]) + beta * fall;
      const double curvature =
          own_curvature + bend - lasts[i] * (1 - lasts[i]) + beta * (bend - fall * fall * inverse);
      const double sharp = std::max(curvature, 0.5);
      const double shape = std::clamp(sharp + slope, sharp / 4, 4 * sharp);
      alpha_.aim(i, widening * shape, widening / at * sharp);
    }
  }

  /// beta and the variance's inverse are both nearly conjugate.
  DPHMM_INLINE void aim_beta() {
    Each units;
    for (std::size_t i = 0; i < Size; ++i) units[i] = 1 / (alpha_.values[i] + offset_);
    Each products;
    products.fill(1);
    for (std::size_t j = 0; j < paths_.regimes(); ++j) {
      products[paths_.owners()[j]] *= 1 + units[paths_.owners()[j]] * length(j);
    }
    const Prior prior = beta_prior();
    for (std::size_t i = 0; i < Size; ++i) {
      const double product = products[i] < 1 / tiny ? products[i] : 1 / tiny;
      beta_.aim(i, prior.power() + counts_[i], prior.rate() + fast_log(product));
    }
  }

  DPHMM_INLINE void aim_precision(const AnyModel& model, Prior prior) {
    model.scatters(paths_.starts(), paths_.ends(), list(0));
    const auto scatters = sums(list(0));
    const double shape = 1 / square(model.log_variance_sd());
    for (std::size_t i = 0; i < Size; ++i) {
      // Each regime's mean takes a degree of freedom.
      const double half = scatters[i] / 2;
      precision_.aim(i, shape - (counts_[i] + 1) / 2, prior.scale() + (half > tiny ? half : tiny));
    }
  }

  [[nodiscard]] DPHMM_INLINE Each sums(std::span<const double> values) const {
    Each totals{};
    for (std::size_t j = 0; j < values.size(); ++j) totals[paths_.owners()[j]] += values[j];
    return totals;
  }

  /// As Target::scores() with each proposal's own values, but without the lengths' constants. The
  /// logs of the precisions are given if those are proposed.
  DPHMM_INLINE std::span<double> scores(const Target& target, const double* log_precisions) {
    const std::uint32_t* const owners = paths_.owners();
    const std::span<double> scores = list(0);
    double* const xs = list(1).data();
    double* const ys = list(2).data();
    if (log_precisions != nullptr) {
      for (std::size_t j = 0; j < scores.size(); ++j) {
        xs[j] = precision_.values[owners[j]];
        ys[j] = log_precisions[owners[j]];
      }
      target.model().log_marginals_at(paths_.starts(), paths_.ends(), xs, ys, scores);
    } else {
      target.log_marginals(paths_.starts(), paths_.ends(), scores);
    }
    for (std::size_t j = 0; j < scores.size(); ++j) {
      xs[j] = alpha_.values[owners[j]];
      ys[j] = beta_.values[owners[j]];
    }
    const Index n = target.size();
    for (std::size_t j = 0; j < scores.size(); ++j) {
      xs[j] += length(j) - 1;
      ys[j] += paths_.ends()[j] < n ? 1 : 0;
    }
    const std::span<double> risings = list(3);
    log_risings(xs, ys, risings);
    for (std::size_t j = 0; j < scores.size(); ++j) scores[j] -= risings[j];
    return scores;
  }

  DPHMM_INLINE void weigh(const Target& target, const std::optional<Prior>& variance_prior) {
    // The proposal's density, but for the energies.
    Each densities;
    const double centre = centre_.alpha.value;
    for (std::size_t i = 0; i < Size; ++i) {
      const double precision = precision_.values[i];
      const bool usable = Concentrations::in_range(alpha_.values[i], beta_.values[i]) &&
                          precision > tiny && precision < 1 / tiny;
      densities[i] = paths_.densities()[i];
      if (usable) continue;
      densities[i] = 0;
      alpha_.values[i] = centre;
      beta_.values[i] = precision_.values[i] = 1;
    }
    // Adds a quantity's prior and proposal, and returns the logs of the variates. The quantity is a
    // variate, or with a `sign` of -1 its inverse.
    const auto include = [&](const WilsonHilferty<Size>& variates, Prior prior, double sign) {
      Each logs;
      const double rate = sign > 0 ? prior.rate() : prior.scale();
      const double scale = sign > 0 ? prior.scale() : prior.rate();
      for (std::size_t i = 0; i < Size; ++i) {
        const double x = variates.values[i];
        logs[i] = fast_log(x);
        log_posteriors_[i] +=
            prior.log_normalizer_ + (prior.power() - 1) * sign * logs[i] - rate * x - scale / x;
        log_weights_[i] += sign * logs[i] + variates.energy(i);
        densities[i] *= variates.slope(i);
      }
      return logs;
    };
    log_weights_.fill(0);
    log_posteriors_.fill(target.model().log_constant());
    if (centre_.alpha.prior) include(alpha_, *centre_.alpha.prior, 1);
    const auto log_betas = include(beta_, beta_prior(), 1);
    Each log_precisions{};
    if (variance_prior) log_precisions = include(precision_, *variance_prior, -1);
    const auto totals = sums(scores(target, variance_prior ? log_precisions.data() : nullptr));
    // The length prior's constant for each regime, and log beta for each that has finished.
    Each constants;
    log_risings(alpha_.values.data(), beta_.values.data(), constants);
    for (std::size_t i = 0; i < Size; ++i) {
      log_posteriors_[i] += totals[i] + constants[i] + counts_[i] * (constants[i] + log_betas[i]);
      const double log_weight = log_weights_[i] + log_posteriors_[i] - fast_log(densities[i]);
      log_weights_[i] = densities[i] > tiny ? log_weight : -infinity;
    }
  }

  PathBatch<Size> paths_;
  Concentrations centre_;
  double offset_;  ///< Added to alpha in S, which matters where regimes are short.
  Each counts_{};  ///< Of changes.
  WilsonHilferty<Size> alpha_;
  WilsonHilferty<Size> beta_;
  WilsonHilferty<Size> precision_;
  Each log_posteriors_{};
  Each log_weights_{};
  std::vector<double> lists_;
};

}  // namespace dphmm::detail
