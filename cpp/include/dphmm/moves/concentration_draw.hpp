#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "../numerics/math.hpp"
#include "../random.hpp"
#include "../target/concentration_mode.hpp"
#include "../target/concentrations.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

/// Proposes alpha and beta afresh, from close to their posterior given the partition.
///
/// The lengths' probability is about beta^changes exp(-beta S), with S the sum of
/// log(1 + length / alpha). So given alpha, a Gamma prior on beta is nearly conjugate. alpha
/// depends little on the partition, and its log is drawn from one logistic distribution.
class ConcentrationDraw {
 public:
  static bool suits(const Concentrations& concentrations) {
    return concentrations.beta.prior && concentrations.beta.prior->rate() > 0;
  }

  /// Centres the proposal on the mode for this partition: before sampling, or in warm-up.
  void aim(const Concentrations& from, const Partition& partition) {
    // A logistic's scale over the posterior's SD. At 0.55 their SDs match; wider tails are safer.
    constexpr double scale_per_sd = 0.62;
    const auto mode = concentration_mode(from, partition, ModeOf::logs);
    const Concentrations& at = mode ? *mode : from;
    const Slopes s = slopes(at, partition, ModeOf::logs);
    const double variance = s.vv / s.determinant();
    centre_ = std::log(at.alpha.value);
    scale_ = scale_per_sd * (variance > 0 && variance < 25 ? std::sqrt(variance) : 1);
    offset_ = std::max(at.beta.value - 0.5, 0.1);
  }

  void operator()(Target& target, const Partition& partition, Rng& rng) const {
    const Concentrations& current = target.concentrations();
    Concentrations proposed = current;
    double log_ratio = 0;
    if (current.alpha.prior) {
      const double u = rng.uniform();
      const double log_alpha = centre_ + scale_ * std::log(u / (1 - u));
      proposed.alpha.value = std::exp(log_alpha);
      log_ratio = log_density(std::log(current.alpha.value)) - log_density(log_alpha);
    }
    const Prior prior = current.beta.prior.value_or(Prior::flat());
    const double shape = prior.power() + static_cast<double>(partition.changes());
    const double old_rate = prior.rate() + exposure(partition, current.alpha.value);
    const double rate = prior.rate() + exposure(partition, proposed.alpha.value);
    const double drawn = rng.gamma(shape);
    const double old_drawn = current.beta.value * old_rate;
    proposed.beta.value = drawn / rate;
    if (!proposed.in_range()) return;
    log_ratio +=
        (shape - 1) * std::log(old_drawn / drawn) - (old_drawn - drawn) + std::log(old_rate / rate);
    const LengthPrior lengths = proposed.lengths();
    log_ratio += (proposed.log_prior() - current.log_prior()) +
                 (lengths.total(partition) - target.lengths().total(partition));
    if (rng.chance(log_ratio)) target.set_concentrations(proposed, lengths);
  }

 private:
  /// Of alpha, not of its log, and up to a constant.
  [[nodiscard]] double log_density(double log_alpha) const {
    const double z = std::abs(log_alpha - centre_) / scale_;
    return -z - 2 * std::log(1 + std::exp(-z)) - log_alpha;
  }

  /// S, as the log of products that cannot overflow: each factor is below 1e10.
  [[nodiscard]] double exposure(const Partition& partition, double alpha) const {
    constexpr std::size_t lanes = 4;
    constexpr std::size_t block = 24 * lanes;
    const double unit = 1 / (alpha + offset_);
    const std::size_t count = partition.regimes();
    double total = 0;
    std::size_t i = 0;
    if (count >= block) {
      vectorized([&] {
        for (; i + block <= count; i += block) {
          std::array<double, block> factors;
          for (std::size_t j = 0; j < block; ++j) factors[j] = 1 + unit * partition.length(i + j);
          for (std::size_t size = block / 2; size >= 3 * lanes; size /= 2) {
            for (std::size_t j = 0; j < size; ++j) factors[j] *= factors[j + size];
          }
          for (std::size_t j = 0; j < lanes; ++j) {
            factors[j] = fast_log(factors[j] * factors[j + lanes] * factors[j + 2 * lanes]);
          }
          total += sum({factors.data(), lanes});
        }
      });
    }
    while (i < count) {
      double product = 1;
      for (const std::size_t end = std::min(count, i + block / lanes); i < end; ++i) {
        product *= 1 + unit * partition.length(i);
      }
      total += std::log(product);
    }
    return total;
  }

  double centre_ = 0;
  double scale_ = 1;
  double offset_ = 0.5;  ///< Added to alpha in S, which matters where regimes are short.
};

}  // namespace dphmm::detail
