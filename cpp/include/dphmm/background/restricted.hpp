// The restricted likelihood of shapes of noise, given a partition.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>

#include "../base/interruption.hpp"
#include "../noise.hpp"
#include "../numerics/math.hpp"
#include "../target/partition.hpp"

namespace dphmm::detail {

struct NoiseFit {
  double persistence = 0;
  double wander = 0;
  double variance = 0;
  double log_likelihood = -infinity;
};

/// The Kalman filters of `Count` shapes, side by side: each step of one filter waits for a
/// division, so several take hardly longer. They filter 1, the time if there is a `Trend`, and y.
template <std::size_t Count, bool Trend>
class Restricted {
 public:
  /// `noise` gives the times and the factors.
  Restricted(std::span<const double> y, const Noise& noise, std::span<NoiseFit, Count> fits)
      : y_(y), clock_(noise, y.size()), fits_(fits) {
    for (std::size_t k = 0; k < Count; ++k) {
      initial_[k] = Gains({fits[k].persistence, fits[k].wander}, 0).initial();
      white_[k] = 1 - fits[k].wander;
    }
    set_step(1);
  }

  /// Fills in each shape's variance and likelihood.
  DPHMM_INLINE void run(const Partition& partition) {
    for (std::size_t i = 0; i < partition.regimes(); ++i) {
      add_regime(partition.edges[i], partition.edges[i + 1]);
    }
    for (std::size_t k = 0; k < Count; ++k) {
      fits_[k].variance = std::max(squares_[k] / std::max(freedom_[k], 1.0), 1e-200);
      fits_[k].log_likelihood =
          -0.5 * (freedom_[k] * std::log(fits_[k].variance) + log_determinant_[k]);
    }
  }

 private:
  using Each = std::array<double, Count>;
  /// The product of this many variances stays in range.
  static constexpr int most_factors = 8;

  /// Of one regime. The sums are of products of innovations: o for 1, and t for the time.
  struct Filters {
    Each predicted;
    Each product;
    Each one{}, time{}, value{};
    Each oo{}, ot{}, tt{}, oy{}, ty{}, yy{};
  };

  [[gnu::noinline]] void set_step(double step) {
    step_ = step;
    for (std::size_t k = 0; k < Count; ++k) {
      const double persistence = fits_[k].persistence;
      carry_[k] = std::pow(persistence, step);
      added_[k] = persistence < 1 ? initial_[k] * (1 - square(carry_[k])) : fits_[k].wander * step;
    }
  }

  DPHMM_INLINE void add_regime(Index start, Index end) {
    Filters f{initial_, {}};
    f.product.fill(1);
    double origin = 0;
    double origin_time = 0;
    int rows = 0;
    for (Index t = start; t < end; ++t) {
      if (const double step = clock_.step_after(t); step != step_) set_step(step);
      const double next_factor = clock_.factor(std::min<std::size_t>(t + 1, y_.size() - 1));
      if (std::isnan(y_[t])) {
        skip(f, next_factor);
        continue;
      }
      if (rows == 0) {
        origin = y_[t];
        origin_time = clock_.time(t);
      }
      observe(f, clock_.time(t) - origin_time, y_[t] - origin, clock_.factor(t), next_factor);
      if (++rows % most_factors == 0) settle(f);
    }
    if (rows > 0) close(f, rows);
  }

  DPHMM_INLINE void skip(Filters& f, double next_factor) const {
    for (std::size_t k = 0; k < Count; ++k) {
      f.predicted[k] = square(carry_[k]) * f.predicted[k] + added_[k] * next_factor;
      f.one[k] *= carry_[k];
      f.time[k] *= carry_[k];
      f.value[k] *= carry_[k];
    }
  }

  DPHMM_INLINE void observe(Filters& f, double time, double y, double factor,
                            double next_factor) const {
    DPHMM_ROLLED
    for (std::size_t k = 0; k < Count; ++k) {
      const double white = white_[k] * factor;
      const double variance = f.predicted[k] + white;
      const double precision = 1 / variance;
      const double taken = carry_[k] * f.predicted[k] * precision;
      f.predicted[k] = (carry_[k] * white) * taken + added_[k] * next_factor;
      f.product[k] *= variance;
      const double o = 1 - f.one[k];
      const double e = y - f.value[k];
      f.oo[k] += o * precision * o;
      f.oy[k] += o * precision * e;
      f.yy[k] += e * precision * e;
      f.one[k] = carry_[k] * f.one[k] + taken * o;
      f.value[k] = carry_[k] * f.value[k] + taken * e;
      if constexpr (Trend) {
        const double u = time - f.time[k];
        f.ot[k] += u * precision * o;
        f.tt[k] += u * precision * u;
        f.ty[k] += u * precision * e;
        f.time[k] = carry_[k] * f.time[k] + taken * u;
      }
    }
  }

  DPHMM_INLINE void settle(Filters& f) {
    DPHMM_ROLLED
    for (std::size_t k = 0; k < Count; ++k) {
      log_determinant_[k] += fast_log(f.product[k]);
      f.product[k] = 1;
    }
  }

  /// Integrates the level and the slope out.
  DPHMM_INLINE void close(Filters& f, int rows) {
    settle(f);
    for (std::size_t k = 0; k < Count; ++k) {
      const double spread = f.tt[k] - square(f.ot[k]) / f.oo[k];
      const bool sloped = Trend && rows > 1 && spread > 1e-12 * f.tt[k];
      const double tilt = sloped ? square(f.ty[k] - f.ot[k] * f.oy[k] / f.oo[k]) / spread : 0;
      squares_[k] += std::max(f.yy[k] - square(f.oy[k]) / f.oo[k] - tilt, 0x1p-48 * f.yy[k]);
      freedom_[k] += rows - (sloped ? 2 : 1);
      f.product[k] = f.oo[k] * (sloped ? spread : 1);
    }
    settle(f);
  }

  std::span<const double> y_;
  Gains clock_;
  std::span<NoiseFit, Count> fits_;
  double step_ = 1;
  Each initial_{}, white_{}, carry_{}, added_{};
  Each squares_{}, freedom_{}, log_determinant_{};
};

/// The restricted likelihood of each of the shapes in `fits`, up to a constant: each regime's
/// level, and its slope if there is a `trend`, are integrated out under a flat prior, and the
/// variance is at its best.
template <std::size_t Count>
void restricted_fits(std::span<const double> y, const Noise& noise, const Partition& partition,
                     bool trend, std::array<NoiseFit, Count>& fits) {
  Interruption::point(64 * y.size());
  vectorized([&] {
    if (trend) {
      Restricted<Count, true>(y, noise, fits).run(partition);
    } else {
      Restricted<Count, false>(y, noise, fits).run(partition);
    }
  });
}

inline NoiseFit restricted_fit(std::span<const double> y, const Noise& noise,
                               const Partition& partition, bool trend) {
  std::array fits{NoiseFit{noise.persistence, noise.wander}};
  restricted_fits(y, noise, partition, trend, fits);
  return fits[0];
}

}  // namespace dphmm::detail
