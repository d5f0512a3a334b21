// The prior on which members of a model move at a change, and its sum over all their subsets.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "../base/vectorize.hpp"
#include "../numerics/math.hpp"
#include "../random.hpp"

namespace dphmm::detail {

/// A change is of five sorts, equally likely. Each of d members moves by itself, given that at
/// least one does, at odds that run in even ratios from 1 / (2 d) to 2 d.
///
/// A member's gain is the log of its likelihood if it moves over that if it stays.
class SubsetPrior {
 public:
  static constexpr std::size_t sort_count = 5;
  /// Changes weighed at once.
  static constexpr std::size_t batch = 128;

  /// With `sceptical`, the odds run only up to 1, so that no member moves by the others' evidence.
  explicit SubsetPrior(std::size_t members, bool sceptical = false) {
    const auto d = static_cast<double>(members);
    for (std::size_t sort = 0; sort < sort_count; ++sort) {
      const double rise = static_cast<double>(sort) / (sort_count - 1);
      odds_[sort] = std::pow(2 * d, (sceptical ? rise : 2 * rise) - 1);
      const double log_all = d * std::log1p(odds_[sort]);
      log_weights_[sort] =
          -std::log(double{sort_count}) - log_all - std::log(-std::expm1(-log_all));
    }
  }

  /// Takes in the members one by one, for a batch of changes. For each sort it keeps the weight of
  /// the subsets so far that are not empty, and of the empty one, so that nothing is subtracted.
  class Sum {
   public:
    Sum(const SubsetPrior& subsets, std::size_t size) : subsets_(subsets), size_(size) {
      std::fill_n(taken_out_.begin(), size, 0.0);
      for (std::size_t sort = 0; sort < sort_count; ++sort) {
        std::fill_n(some_[sort].begin(), size, 0.0);
        std::fill_n(none_[sort].begin(), size, 1.0);
        std::fill_n(log_scale_[sort].begin(), size, 0.0);
      }
    }

    DPHMM_INLINE void add(const double* gains) {
      Lanes stays;
      Lanes moves;
      for (std::size_t i = 0; i < size_; ++i) {
        const double lesser = fast_exp(-std::abs(gains[i]));
        stays[i] = gains[i] > 0 ? (lesser > negligible ? lesser : 0) : 1;
        moves[i] = gains[i] > 0 ? 1 : lesser;
        taken_out_[i] += gains[i] > 0 ? gains[i] : 0;
      }
      for (std::size_t sort = 0; sort < sort_count; ++sort) {
        const double odds = subsets_.odds_[sort];
        for (std::size_t i = 0; i < size_; ++i) {
          some_[sort][i] =
              some_[sort][i] * stays[i] + (some_[sort][i] + none_[sort][i]) * odds * moves[i];
          const double none = none_[sort][i] * stays[i];
          none_[sort][i] = none > negligible ? none : 0;
        }
      }
      if (++added_ % rescale_every == 0) rescale();
    }

    /// Adds to out[i] the log of the prior's mean of exp(the movers' gains).
    DPHMM_INLINE void add_logs_to(double* out) const {
      for (std::size_t i = 0; i < size_; ++i) {
        std::array<double, sort_count> terms;
        double top = -infinity;
        for (std::size_t sort = 0; sort < sort_count; ++sort) {
          terms[sort] = log_term(sort, i);
          top = terms[sort] > top ? terms[sort] : top;
        }
        double total = 0;
        for (const double term : terms) total += fast_exp(term - top);
        out[i] += top + fast_log(total);
      }
    }

   private:
    friend SubsetPrior;
    using Lanes = std::array<double, batch>;
    /// The weights shrink or grow by at most the odds for each member, so this many stay in range.
    static constexpr std::size_t rescale_every = 16;
    static constexpr double tiny = 1e-300;
    /// Beside the rest. Dropping it keeps products from becoming subnormal, which is slow.
    static constexpr double negligible = 1e-120;

    [[nodiscard]] DPHMM_INLINE double log_term(std::size_t sort, std::size_t i) const {
      return subsets_.log_weights_[sort] + taken_out_[i] + log_scale_[sort][i] +
             fast_log(some_[sort][i] + tiny);
    }

    DPHMM_INLINE void rescale() {
      for (std::size_t sort = 0; sort < sort_count; ++sort) {
        for (std::size_t i = 0; i < size_; ++i) {
          const double total = some_[sort][i] + none_[sort][i];
          some_[sort][i] /= total;
          none_[sort][i] /= total;
          log_scale_[sort][i] += fast_log(total);
        }
      }
    }

    const SubsetPrior& subsets_;
    std::size_t size_;
    std::size_t added_ = 0;
    Lanes taken_out_;
    std::array<Lanes, sort_count> some_;
    std::array<Lanes, sort_count> none_;
    std::array<Lanes, sort_count> log_scale_;
  };

  /// Of all the members together, at one change.
  [[nodiscard]] double gain(std::span<const double> gains) const {
    double total = 0;
    sum_of(gains).add_logs_to(&total);
    return total;
  }

  /// The probability that each member moves, given their gains at one change.
  [[nodiscard]] std::vector<double> probabilities(std::span<const double> gains) const {
    const auto sorts = sorts_given(gains);
    std::vector<double> moved(gains.size(), 0);
    for (std::size_t sort = 0; sort < sort_count; ++sort) {
      const double any = log_any(gains, sort);
      for (std::size_t j = 0; j < gains.size(); ++j) {
        moved[j] =
            std::min(1.0, moved[j] + sorts[sort] * std::exp(log_alone(gains[j], sort) - any));
      }
    }
    return moved;
  }

  /// A draw of which members move.
  [[nodiscard]] std::vector<bool> draw(std::span<const double> gains, Rng& rng) const {
    const auto sorts = sorts_given(gains);
    std::vector<bool> moves(gains.size(), true);
    const std::size_t sort = pick(sorts, rng.uniform());
    // Until one has moved, each is drawn given that it or a later one does.
    std::vector<double> log_any_from(gains.size() + 1, -infinity);
    for (std::size_t j = gains.size(); j-- > 0;) {
      log_any_from[j] = log_either(log_alone(gains[j], sort), log_any_from[j + 1]);
    }
    bool any = false;
    for (std::size_t j = 0; j < gains.size(); ++j) {
      moves[j] = rng.chance(log_alone(gains[j], sort) - (any ? 0 : log_any_from[j]));
      any = any || moves[j];
    }
    return moves;
  }

 private:
  [[nodiscard]] Sum sum_of(std::span<const double> gains) const {
    Sum sum(*this, 1);
    for (const double& gain : gains) sum.add(&gain);
    return sum;
  }

  /// The log probability that a member moves, were it free of the others.
  [[nodiscard]] double log_alone(double gain, std::size_t sort) const {
    return -log_add(0, -gain - std::log(odds_[sort]));
  }

  /// Of two independent events, from their log probabilities.
  static double log_either(double first, double second) {
    return log_add(first, second + std::log1p(-std::min(std::exp(first), 1.0)));
  }

  [[nodiscard]] double log_any(std::span<const double> gains, std::size_t sort) const {
    double any = -infinity;
    for (const double gain : gains) any = log_either(log_alone(gain, sort), any);
    return any;
  }

  /// The posterior of the sort of a change.
  [[nodiscard]] std::array<double, sort_count> sorts_given(std::span<const double> gains) const {
    const Sum sum = sum_of(gains);
    std::array<double, sort_count> sorts;
    for (std::size_t sort = 0; sort < sort_count; ++sort) sorts[sort] = sum.log_term(sort, 0);
    normalize(sorts);
    return sorts;
  }

  std::array<double, sort_count> odds_{};
  std::array<double, sort_count> log_weights_{};
};

}  // namespace dphmm::detail
