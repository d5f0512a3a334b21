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

/// A change is of four sorts, equally likely. In one, all d members move. In the others each moves
/// by itself, at odds of 1 / (2 d), their square root, or 1, given that at least one does.
///
/// A member's gain is the log of its likelihood if it moves over that if it stays.
class Movers {
 public:
  static constexpr std::size_t sparse_sorts = 3;
  /// Changes weighed at once.
  static constexpr std::size_t batch = 128;

  explicit Movers(std::size_t members) {
    const auto d = static_cast<double>(members);
    odds_ = {1 / (2 * d), 1 / std::sqrt(2 * d), 1};
    for (std::size_t sort = 0; sort < sparse_sorts; ++sort) {
      const double log_all = d * std::log1p(odds_[sort]);
      log_weights_[sort] = log_share - log_all - std::log(-std::expm1(-log_all));
    }
  }

  /// Takes in the members one by one, for a batch of changes. For each sort it keeps the weight of
  /// the subsets so far that are not empty, and of the empty one, so that nothing is subtracted.
  class Sum {
   public:
    Sum(const Movers& movers, std::size_t size) : movers_(movers), size_(size) {
      std::fill_n(all_.begin(), size, 0.0);
      for (std::size_t sort = 0; sort < sparse_sorts; ++sort) {
        std::fill_n(some_[sort].begin(), size, 0.0);
        std::fill_n(none_[sort].begin(), size, 1.0);
        std::fill_n(log_scale_[sort].begin(), size, 0.0);
      }
    }

    DPHMM_INLINE void add(const double* gains) {
      Lanes stays;
      Lanes moves;
      Lanes taken_out;
      for (std::size_t i = 0; i < size_; ++i) {
        const double lesser = fast_exp(-std::abs(gains[i]));
        stays[i] = gains[i] > 0 ? lesser : 1;
        moves[i] = gains[i] > 0 ? 1 : lesser;
        taken_out[i] = gains[i] > 0 ? gains[i] : 0;
        all_[i] += gains[i];
      }
      for (std::size_t sort = 0; sort < sparse_sorts; ++sort) {
        const double odds = movers_.odds_[sort];
        for (std::size_t i = 0; i < size_; ++i) {
          some_[sort][i] =
              some_[sort][i] * stays[i] + (some_[sort][i] + none_[sort][i]) * odds * moves[i];
          none_[sort][i] *= stays[i];
          log_scale_[sort][i] += taken_out[i];
        }
      }
      if (++added_ % rescale_every == 0) rescale();
    }

    /// Adds to out[i] the log of the prior's mean of exp(the movers' gains).
    DPHMM_INLINE void add_logs_to(double* out) const {
      for (std::size_t i = 0; i < size_; ++i) {
        std::array<double, sparse_sorts> terms;
        double top = all_[i] + log_share;
        for (std::size_t sort = 0; sort < sparse_sorts; ++sort) {
          terms[sort] = log_term(sort, i);
          top = terms[sort] > top ? terms[sort] : top;
        }
        double total = fast_exp(all_[i] + log_share - top);
        for (const double term : terms) total += fast_exp(term - top);
        out[i] += top + fast_log(total);
      }
    }

   private:
    friend Movers;
    using Lanes = std::array<double, batch>;
    /// The weights shrink by at most the least odds for each member, so this many stay in range.
    static constexpr std::size_t rescale_every = 16;
    static constexpr double tiny = 1e-300;

    [[nodiscard]] DPHMM_INLINE double log_term(std::size_t sort, std::size_t i) const {
      return movers_.log_weights_[sort] + log_scale_[sort][i] + fast_log(some_[sort][i] + tiny);
    }

    DPHMM_INLINE void rescale() {
      for (std::size_t sort = 0; sort < sparse_sorts; ++sort) {
        for (std::size_t i = 0; i < size_; ++i) {
          const double total = some_[sort][i] + none_[sort][i];
          some_[sort][i] /= total;
          none_[sort][i] /= total;
          log_scale_[sort][i] += fast_log(total);
        }
      }
    }

    const Movers& movers_;
    std::size_t size_;
    std::size_t added_ = 0;
    Lanes all_;
    std::array<Lanes, sparse_sorts> some_;
    std::array<Lanes, sparse_sorts> none_;
    std::array<Lanes, sparse_sorts> log_scale_;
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
    std::vector<double> moved(gains.size(), sorts.back());
    for (std::size_t sort = 0; sort < sparse_sorts; ++sort) {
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
    std::size_t sort = 0;
    for (double left = rng.uniform(); sort < sparse_sorts && left >= sorts[sort]; ++sort) {
      left -= sorts[sort];
    }
    if (sort == sparse_sorts) return moves;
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
  static constexpr double log_share = -1.3862943611198906;  // log(1/4)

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

  /// The posterior of the sort of a change. That in which all move is last.
  [[nodiscard]] std::array<double, sparse_sorts + 1> sorts_given(
      std::span<const double> gains) const {
    const Sum sum = sum_of(gains);
    std::array<double, sparse_sorts + 1> sorts;
    for (std::size_t sort = 0; sort < sparse_sorts; ++sort) sorts[sort] = sum.log_term(sort, 0);
    sorts.back() = sum.all_[0] + log_share;
    normalize(sorts);
    return sorts;
  }

  std::array<double, sparse_sorts> odds_{};
  std::array<double, sparse_sorts> log_weights_{};
};

}  // namespace dphmm::detail
