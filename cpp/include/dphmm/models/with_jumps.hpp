#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <span>

#include "../numerics/math.hpp"
#include "../random.hpp"
#include "linear.hpp"

namespace dphmm {

/// An autoregression whose level may jump at a change.
///
/// Otherwise a regime's first points are regressed on the last of the regime before, and a jump
/// needs a regime of its own. Here, with probability 1/2, a regime starts afresh: its first `order`
/// points are normal with the series' mean and variance, and only the rest depend on its
/// parameters.
///
/// Parameters and hyperparameters: those of Linear.
template <std::size_t Count = std::dynamic_extent>
class WithJumps {
 public:
  struct Statistics {
    static constexpr std::size_t fetched_together = Count == detail::dynamic ? 0 : 1;
    typename Linear<Count>::Statistics whole;
    typename Linear<Count>::Statistics rest;
    double fresh_rows;
    double fresh_squares;
  };

  static constexpr Index search_step = Linear<Count>::search_step;

  explicit WithJumps(std::span<const double> y, const Columns& columns,
                     const LinearPriors& priors = {})
      : linear_(y, columns, priors), order_(static_cast<Index>(columns.order)) {
    detail::require(order_ > 0, "jumps need an order of at least 1");
    const auto all = linear_.statistics(0, size()).moments;
    centre_ = all.mean.back();
    variance_ = all.scatter.back() / std::max(all.count, 1.0);
    if (!(variance_ > 1e-280)) variance_ = linear_.hyperparameters()[0];
    log_scale_ = detail::log_two_pi + std::log(variance_);
  }

  [[nodiscard]] Index size() const { return linear_.size(); }
  [[nodiscard]] std::size_t parameter_count() const { return linear_.parameter_count(); }

  [[nodiscard]] DPHMM_INLINE Statistics statistics(Index start, Index end) const {
    const Index settled = std::min(start + order_, end);
    const auto head = linear_.statistics(start, settled).moments;
    Statistics result{
        linear_.statistics(start, end), linear_.statistics(settled, end), head.count,
        head.scatter.back() + head.count * detail::square(head.mean.back() - centre_)};
    result.rest.middle = result.whole.middle;
    return result;
  }

  [[nodiscard]] DPHMM_INLINE double log_marginal(const Statistics& regime) const {
    const double carried = linear_.log_marginal(regime.whole);
    const double fresh = log_fresh(regime);
    return (carried > fresh ? carried : fresh) - std::numbers::ln2 +
           detail::fast_log(1 + detail::fast_exp(-std::abs(carried - fresh)));
  }

  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    const bool fresh = rng.chance(log_fresh(regime) - std::numbers::ln2 - log_marginal(regime));
    linear_.draw(fresh ? regime.rest : regime.whole, rng, parameters);
  }

  [[nodiscard]] double log_density(const Statistics& regime,
                                   std::span<const double> parameters) const {
    return detail::log_add(linear_.log_density(regime.whole, parameters),
                           linear_.log_density(regime.rest, parameters) + log_head(regime)) -
           std::numbers::ln2;
  }

  [[nodiscard]] std::span<const double> hyperparameters() const {
    return linear_.hyperparameters();
  }
  void set_hyperparameters(std::span<const double> values) { linear_.set_hyperparameters(values); }
  [[nodiscard]] bool proper() const { return linear_.proper(); }
  [[nodiscard]] static bool depends_on_edges() { return true; }
  [[nodiscard]] std::span<const double> origin() const { return linear_.origin(); }

 private:
  [[nodiscard]] DPHMM_INLINE double log_head(const Statistics& regime) const {
    return -0.5 * (regime.fresh_rows * log_scale_ + regime.fresh_squares / variance_);
  }

  [[nodiscard]] DPHMM_INLINE double log_fresh(const Statistics& regime) const {
    return linear_.log_marginal(regime.rest) + log_head(regime);
  }

  Linear<Count> linear_;
  Index order_;
  double centre_ = 0;
  double variance_ = 1;
  double log_scale_ = 0;
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
