// The mode of alpha and beta given a partition: the paper's Newton solver, safeguarded.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "../numerics/math.hpp"
#include "concentrations.hpp"

namespace dphmm::detail {

/// A density's mode depends on the scale: of alpha and beta, or of their logs.
enum class ModeOf : std::uint8_t { values, logs };

/// Gradient (u, v) and negated Hessian of the log posterior, in u = log alpha and v = log beta.
struct Slopes {
  double u = 0;
  double v = 0;
  double uu = 0;
  double uv = 0;
  double vv = 0;

  [[nodiscard]] double determinant() const { return uu * vv - uv * uv; }
};

/// A regime adds R(alpha, beta) - R(alpha + L - 1, beta + f) + f log beta, with R a difference of
/// log Gamma and f = 1 once it has finished. A fixed one gets no slope and unit curvature.
inline Slopes slopes(const Concentrations& at, const Partition& partition, ModeOf scale) {
  const double a = at.alpha.value;
  const double b = at.beta.value;
  const auto regimes = static_cast<double>(partition.regimes());
  double da = regimes * digamma_difference(a, b);
  double db = 0;
  double dab = regimes * trigamma(a + b);
  double daa = -regimes * trigamma(a);
  double finished = 0;
  for (std::size_t i = 0; i < partition.regimes(); ++i) {
    const double f = i < partition.changes() || at.last_finished ? 1 : 0;
    const double stays = partition.length(i) - 1;
    finished += f;
    da -= digamma_difference(a + stays, b + f);
    db -= digamma_difference(a + b, stays + f);
    dab -= trigamma(a + stays + b + f);
    daa += trigamma(a + stays);
  }
  Slopes result{a * da, b * db + finished, -a * a * (daa + dab) - a * da, -a * b * dab,
                -b * b * dab - b * db};
  const auto add_prior = [&](const Quantity& x, double& slope, double& curvature) {
    if (x.prior) {
      const double pull_down = x.prior->rate() * x.value;
      const double pull_up = x.prior->scale() / x.value;
      slope += x.prior->power() - (scale == ModeOf::values ? 1 : 0) - pull_down + pull_up;
      curvature += pull_down + pull_up;
    } else {
      slope = 0;
      curvature = 1;
      result.uv = 0;
    }
  };
  add_prior(at.alpha, result.u, result.uu);
  add_prior(at.beta, result.v, result.vv);
  return result;
}

/// Newton steps on the logs, which keeps both positive; a step is shortened until it climbs. Gives
/// nothing where the mode is at 0 or infinity, as for a single regime that is still running.
inline std::optional<Concentrations> concentration_mode(Concentrations at,
                                                        const Partition& partition, ModeOf scale) {
  const auto height = [&](const Concentrations& x) {
    return x.log_posterior(partition) + (scale == ModeOf::logs ? x.log_jacobian() : 0);
  };
  for (int iteration = 0; iteration < 100; ++iteration) {
    if (std::min(at.alpha.value, at.beta.value) < 1e-9 || !at.in_range()) break;
    Slopes s = slopes(at, partition, scale);
    const double least = (s.uu + s.vv) / 2 - std::hypot((s.uu - s.vv) / 2, s.uv);
    const bool concave = least > 0;
    if (!concave) {
      s.uu += 1e-6 - 2 * least;
      s.vv += 1e-6 - 2 * least;
    }
    const double du = (s.vv * s.u - s.uv * s.v) / s.determinant();
    const double dv = (s.uu * s.v - s.uv * s.u) / s.determinant();
    const double reach = std::max(std::abs(du), std::abs(dv));
    if (!std::isfinite(reach)) break;
    // The last step leaves an error of about its square.
    if (concave && reach < (scale == ModeOf::logs ? 1e-2 : 1e-6)) return at.moved(du, dv);
    double share = std::min(1.0, 2 / reach);
    const double before = height(at);
    while (share * reach > 1e-3 && !(height(at.moved(share * du, share * dv)) >= before)) {
      share /= 2;
    }
    at = at.moved(share * du, share * dv);
  }
  return std::nullopt;
}

/// The log prior of a partition with alpha and beta integrated out, by Laplace's method at `mode`.
inline double integrated_log_prior(const Concentrations& mode, const Partition& partition) {
  const int dimensions = (mode.alpha.prior ? 1 : 0) + (mode.beta.prior ? 1 : 0);
  const double curvature = std::max(slopes(mode, partition, ModeOf::logs).determinant(), 1e-6);
  return mode.log_posterior(partition) + mode.log_jacobian() +
         (dimensions * log_two_pi - std::log(curvature)) / 2;
}

}  // namespace dphmm::detail
