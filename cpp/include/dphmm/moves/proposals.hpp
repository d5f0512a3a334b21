#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "../lattice/blend.hpp"
#include "../lattice/paths.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../target/target.hpp"
#include "state.hpp"

namespace dphmm::detail {

/// Independent proposals of all that a chain samples: a partition from one part of a blend, and
/// given that, alpha, beta and the variance. They are weighed together, so the loops vectorise
/// however few the regimes are.
class Proposals {
 public:
  static constexpr std::size_t most = 32;

  /// `centre` is about the mode of alpha and beta.
  Proposals(const Blend& blend, const Concentrations& centre)
      : blend_(&blend), centre_(centre), offset_(std::max(centre.beta.value - 0.5, 0.1)) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t regimes(std::size_t i) const { return offsets_[i + 1] - offsets_[i]; }

  /// The log of the posterior's density over the proposal's, up to a constant. It is not finite for
  /// what must not be proposed.
  [[nodiscard]] double log_weight(std::size_t i) const { return log_weights_[i]; }

  void draw(const Target& target, std::size_t part, std::size_t count, Rng& rng) {
    clear();
    paths_.each(blend_->lattice(part), count, rng,
                [&](Index start, Index end, float probability) { add(start, end, probability); });
    alphas_.fill(centre_.alpha.value);
    if (centre_.alpha.prior) {
      aim();
      for (std::size_t i = 0; i < size_; ++i) {
        alphas_[i] = rng.gamma(alpha_.shapes[i]) / alpha_.rates[i];
      }
    }
    condition(target);
    for (std::size_t i = 0; i < size_; ++i) {
      betas_[i] = rng.gamma(beta_.shapes[i]) / beta_.rates[i];
    }
    for (std::size_t i = 0; i < size_ && target.model().learns_variance(); ++i) {
      variances_[i] = precision_.rates[i] / rng.gamma(precision_.shapes[i]);
    }
    weigh(target, part);
  }

  /// Holds the chain's own state alone, as if it had been proposed from this part.
  void take(const Target& target, const Partition& partition, std::size_t part) {
    clear();
    const auto& edges = partition.edges;
    for (std::size_t i = 1; i < edges.size(); ++i) {
      add(edges[i - 1], edges[i], blend_->lattice(part).probability(edges[i - 1], edges[i]));
    }
    if (centre_.alpha.prior) aim();
    alphas_[0] = target.lengths().alpha();
    betas_[0] = target.lengths().beta();
    variances_[0] = target.model().variance().value;
    condition(target);
    weigh(target, part);
  }

  /// Makes proposal i the chain's state.
  void give(std::size_t i, Target& target, State& state) const {
    state.partition.edges.resize(regimes(i) + 1);
    state.scores.resize(regimes(i));
    for (std::size_t j = 0; j < regimes(i); ++j) {
      state.partition.edges[j + 1] = ends_[offsets_[i] + j];
      state.scores[j] = scores_[offsets_[i] + j];
    }
    Concentrations concentrations = target.concentrations();
    concentrations.alpha.value = alphas_[i];
    concentrations.beta.value = betas_[i];
    target.set_concentrations(concentrations, {alphas_[i], betas_[i], first_[i], constants_[i]});
    if (target.model().learns_variance()) target.model().set_variance(variances_[i]);
  }

 private:
  /// A probability below this is taken for 0, as it has lost its digits.
  static constexpr double tiny = 1e-280;
  using Each = std::array<double, most>;

  /// The Gamma distribution of one quantity, for each proposal.
  struct Gammas {
    Each shapes{};
    Each rates{};

    /// Of the log of x.
    [[nodiscard]] DPHMM_INLINE double log_density(std::size_t i, double x) const {
      return shapes[i] * fast_log(rates[i] * x) - rates[i] * x - log_gamma(shapes[i]);
    }
  };

  /// Of the log of x, up to a constant.
  DPHMM_INLINE static double log_density(const Prior& prior, double x) {
    return prior.power() * fast_log(x) - prior.rate() * x - prior.scale() / x;
  }

  void clear() {
    size_ = 0;
    starts_.clear();
    ends_.clear();
    for (auto* positions : {&starts_, &ends_}) positions->reserve(4 * most);
  }

  DPHMM_INLINE void add(Index start, Index end, float probability) {
    if (start == 0) probabilities_[size_++] = 1;
    probabilities_[size_ - 1] *= probability;
    starts_.push_back(start);
    ends_.push_back(end);
    offsets_[size_] = ends_.size();
  }

  /// Sets the distribution of alpha, from the slope and curvature of its log's posterior at the
  /// centre. The lengths' probability is about exp(-beta S) times beta / (alpha + length) for each
  /// that has finished, with S the sum of log(1 + length / alpha); beta is integrated out.
  void aim() {
    // Tails that are too thin would hold a chain up.
    constexpr double widening = 0.8;
    const double at = centre_.alpha.value;
    const Prior own = centre_.alpha.prior.value_or(Prior::flat());
    const Prior other = centre_.beta.prior.value_or(Prior::flat());
    xs_.resize(ends_.size());
    vectorized([&] {
      for (std::size_t j = 0; j < xs_.size(); ++j) {
        xs_[j] = (at + offset_) / (at + offset_ + (ends_[j] - starts_[j]));
      }
    });
    Each products;
    Each sums;
    Each squares;
    Each lasts;
    Each counts;
    for (std::size_t i = 0; i < size_; ++i) {
      double product = 1;
      double total = 0;
      double squared = 0;
      for (std::size_t j = offsets_[i]; j < offsets_[i + 1]; ++j) {
        product *= xs_[j];
        total += xs_[j];
        squared += xs_[j] * xs_[j];
      }
      products[i] = product + tiny;
      sums[i] = total;
      squares[i] = squared;
      lasts[i] = xs_[offsets_[i + 1] - 1];
      counts[i] = static_cast<double>(regimes(i));
    }
    vectorized([&] {
      for (std::size_t i = 0; i < size_; ++i) {
        const double rate = other.rate() - fast_log(products[i]);
        const double beta = (other.power() + counts[i] - 1) / rate;
        const double fall = counts[i] - sums[i];   // of S, with log alpha
        const double bend = sums[i] - squares[i];  // its second derivative
        const double slope =
            own.power() - own.rate() * at + own.scale() / at - (sums[i] - lasts[i]) + beta * fall;
        const double curvature = own.rate() * at + own.scale() / at + bend -
                                 lasts[i] * (1 - lasts[i]) + beta * (bend - fall * fall / rate);
        const double sharp = std::max(curvature, 0.5);
        const double shape = std::clamp(sharp + slope, sharp / 4, 4 * sharp);
        alpha_.shapes[i] = widening * shape;
        alpha_.rates[i] = widening * sharp / at;
      }
    });
  }

  /// Sets the distributions of beta and of the variance's inverse, which are both nearly conjugate.
  void condition(const Target& target) {
    const Prior prior = target.concentrations().beta.prior.value_or(Prior::flat());
    for (std::size_t i = 0; i < size_; ++i) {
      const double unit = 1 / (alphas_[i] + offset_);
      double product = 1;
      for (std::size_t j = offsets_[i]; j < offsets_[i + 1]; ++j) {
        product *= 1 + unit * (ends_[j] - starts_[j]);
      }
      beta_.shapes[i] = prior.power() + static_cast<double>(regimes(i) - 1);
      beta_.rates[i] = std::min(product, 1 / tiny);
    }
    vectorized([&] {
      for (std::size_t i = 0; i < size_; ++i) {
        beta_.rates[i] = prior.rate() + fast_log(beta_.rates[i]);
      }
    });
    scores_.resize(ends_.size());
    const AnyModel& model = target.model();
    const auto variance_prior = model.variance().prior;
    if (!variance_prior) return;
    model.scatters(starts_.data(), ends_.data(), scores_);
    const double shape = 1 / square(model.log_variance_sd());
    for (std::size_t i = 0; i < size_; ++i) {
      // Each regime's mean takes a degree of freedom.
      precision_.shapes[i] = std::max(shape - static_cast<double>(regimes(i)) / 2, 0.5);
      const double scatter = sum({&scores_[offsets_[i]], regimes(i)});
      precision_.rates[i] = variance_prior->scale() + std::max(scatter / 2, tiny);
    }
  }

  /// Gives each regime the value of its proposal.
  void spread(const Each& values, std::vector<double>& out) const {
    out.resize(ends_.size());
    for (std::size_t i = 0; i < size_; ++i) std::fill_n(&out[offsets_[i]], regimes(i), values[i]);
  }

  /// As Target::scores(), with each proposal's own values.
  void score(const Target& target) {
    if (target.model().learns_variance()) {
      spread(variances_, xs_);
      target.model().log_marginals_at(starts_.data(), ends_.data(), xs_.data(), scores_);
    } else {
      target.log_marginals(starts_.data(), ends_.data(), scores_);
    }
    xs_.resize(ends_.size());
    bs_.resize(ends_.size());
    risings_.resize(ends_.size());
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t j = offsets_[i]; j < offsets_[i + 1]; ++j) {
        xs_[j] = alphas_[i] + (ends_[j] - starts_[j] - 1);
        bs_[j] = betas_[i] + 1;
      }
      bs_[offsets_[i + 1] - 1] = betas_[i];
    }
    log_risings(xs_.data(), bs_.data(), risings_);
    log_risings(alphas_.data(), betas_.data(), {first_.data(), size_});
    vectorized([this] {
      for (std::size_t i = 0; i < size_; ++i) constants_[i] = first_[i] + fast_log(betas_[i]);
    });
    for (std::size_t i = 0; i < size_; ++i) {
      double total = 0;
      for (std::size_t j = offsets_[i]; j < offsets_[i + 1]; ++j) {
        scores_[j] += (j + 1 < offsets_[i + 1] ? constants_[i] : first_[i]) - risings_[j];
        total += ends_[j] - starts_[j] >= target.min_length() ? scores_[j] : -infinity;
      }
      log_weights_[i] = total;
    }
  }

  void weigh(const Target& target, std::size_t part) {
    const Concentrations& priors = target.concentrations();
    const auto variance_prior = target.model().variance().prior;
    Each guessed{};
    for (std::size_t i = 0; i < size_; ++i) {
      guessed[i] = blend_->guessed_over_picked(part, regimes(i) - 1);
      const bool usable = Concentrations::in_range(alphas_[i], betas_[i]) &&
                          std::min({probabilities_[i], guessed[i], variances_[i]}) > tiny &&
                          variances_[i] < 1 / tiny;
      if (usable) continue;
      guessed[i] = 0;
      probabilities_[i] = alphas_[i] = betas_[i] = variances_[i] = 1;
    }
    score(target);
    const auto add_to_each = [this](const auto& term) {
      vectorized([&] {
        for (std::size_t i = 0; i < size_; ++i) log_weights_[i] += term(i);
      });
    };
    add_to_each([&, prior = priors.beta.prior.value_or(Prior::flat())](std::size_t i) {
      return fast_log(guessed[i] / probabilities_[i]) + log_density(prior, betas_[i]) -
             beta_.log_density(i, betas_[i]);
    });
    if (priors.alpha.prior) {
      add_to_each([&, prior = *priors.alpha.prior](std::size_t i) {
        return log_density(prior, alphas_[i]) - alpha_.log_density(i, alphas_[i]);
      });
    }
    if (variance_prior) {
      add_to_each([&, prior = *variance_prior](std::size_t i) {
        return log_density(prior, variances_[i]) - precision_.log_density(i, 1 / variances_[i]);
      });
    }
    for (std::size_t i = 0; i < size_; ++i) {
      if (guessed[i] == 0) log_weights_[i] = -infinity;
    }
  }

  static constexpr Each ones() {
    Each values{};
    values.fill(1);
    return values;
  }

  const Blend* blend_;
  Concentrations centre_;
  double offset_;  ///< Added to alpha in S, which matters where regimes are short.
  Paths paths_;
  std::size_t size_ = 0;
  std::array<std::size_t, most + 1> offsets_{};  ///< Where each one's regimes begin.
  Each probabilities_{};                         ///< Of the partitions.
  Each alphas_{};
  Each betas_{};
  Each variances_ = ones();
  Gammas alpha_;
  Gammas beta_;
  Gammas precision_;
  Each first_{};      ///< The constant of the length prior, for a regime that is running.
  Each constants_{};  ///< And for one that has finished.
  Each log_weights_{};
  std::vector<Index> starts_;
  std::vector<Index> ends_;
  std::vector<double> scores_;
  std::vector<double> xs_;
  std::vector<double> bs_;
  std::vector<double> risings_;
};

}  // namespace dphmm::detail
