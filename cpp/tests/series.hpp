// Data for the tests of whole fits.
#pragma once

#include <algorithm>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <vector>

namespace check {

/// Unit noise about a level that alternates between 0 and 8, every `length` points.
inline std::vector<double> steps(std::size_t regimes, std::size_t length) {
  dphmm::Rng rng(1);
  std::vector<double> y(regimes * length);
  for (std::size_t t = 0; t < y.size(); ++t) y[t] = (t / length % 2 == 0 ? 0 : 8) + rng.normal();
  return y;
}

inline bool same_draws(const dphmm::Result& a, const dphmm::Result& b) {
  return a.changepoints() == b.changepoints() && a.log_evidence == b.log_evidence &&
         a.change_probability() == b.change_probability() &&
         std::ranges::equal(a.chains, b.chains, [](const dphmm::Trace& x, const dphmm::Trace& y) {
           return x.boundaries == y.boundaries && x.offsets == y.offsets && x.alpha == y.alpha &&
                  x.beta == y.beta && x.log_posterior == y.log_posterior &&
                  x.hyperparameters == y.hyperparameters;
         });
}

/// A short run of each method.
inline std::vector<dphmm::Options> every_method(dphmm::Index changes) {
  using dphmm::Method;
  return {{.method = Method::mcmc, .draws = 100},
          {.method = Method::boundary, .draws = 100, .warmup = 2000},
          {.method = Method::exact, .alpha = 30.0, .beta = 1.0, .draws = 100},
          {.method = Method::chib, .n_changes = changes, .draws = 50, .warmup = 50}};
}

}  // namespace check
