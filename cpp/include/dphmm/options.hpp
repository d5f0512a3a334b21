#pragma once

#include "base/hide_macros.inc"

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <stdexcept>
#include <variant>

#include "base/require.hpp"
#include "index.hpp"
#include "prior.hpp"

namespace dphmm {

enum class Method : std::uint8_t {
  mcmc,      ///< Samples the posterior of the partition, count included.
  boundary,  ///< The sampler of Ko, Chong and Ghosh (2015), which can only remove regimes.
  exact,     ///< Sums over all partitions, in O(n^2) time.
  chib,      ///< Chib (1998): a fixed number of changes.
};

/// How alpha and beta are learned when they have priors.
enum class Concentration : std::uint8_t { sample, map };

struct Options {
  Method method = Method::mcmc;
  Setting alpha{};
  Setting beta{};
  Concentration concentration = Concentration::sample;
  std::optional<Index> n_changes{};        ///< For Method::chib.
  std::optional<Index> initial_regimes{};  ///< For Method::boundary.
  Index min_length = 1;
  int chains = 4;
  int draws = 500;              ///< Kept, per chain.
  std::optional<int> warmup{};  ///< Sweeps before the first draw; the default suits the method.
  int thin = 1;                 ///< Sweeps per kept draw.
  std::uint64_t seed = 0;
  int threads = 0;  ///< 0: one per core. The result does not depend on it.
  /// A run whose draws would take more bytes throws TooLarge before it starts.
  std::size_t memory_limit = std::numeric_limits<std::size_t>::max();
  /// Called on the calling thread, about every 50 ms, with the fraction done. Throw to cancel.
  std::function<void(double)> progress{};
};

/// The draws that were asked for do not fit in Options::memory_limit.
class TooLarge : public std::length_error {
 public:
  using std::length_error::length_error;
};

namespace detail {

inline int warmup_sweeps(const Options& options) {
  if (options.warmup) return *options.warmup;
  if (options.method == Method::boundary) return 5000;
  return options.method == Method::chib ? 500 : 100;
}

inline bool is_prior(const Setting& setting) { return std::holds_alternative<Prior>(setting); }

inline void validate(const Options& options, Index n) {
  const Method method = options.method;
  const bool map = options.concentration == Concentration::map;
  require(n >= 1 && n <= max_series_length, "the series must have 1 to 1e9 points");
  require(options.chains >= 1, "chains must be at least 1");
  require(options.draws >= 1, "draws must be at least 1");
  require(options.thin >= 1, "thin must be at least 1");
  require(options.threads >= 0, "threads cannot be negative");
  require(warmup_sweeps(options) >= 0, "warmup cannot be negative");
  require(options.min_length >= 1, "min_length must be at least 1");
  require(options.min_length <= n, "min_length is longer than the series");
  require(options.min_length == 1 || method == Method::mcmc || method == Method::exact,
          R"(min_length above 1 needs method "mcmc" or "exact")");
  require(!options.n_changes || method == Method::chib,
          R"(n_changes needs method "chib"; the other methods infer the number of changes)");
  require(!options.initial_regimes || method == Method::boundary,
          R"(initial_regimes needs method "boundary")");
  require(options.initial_regimes.value_or(1) >= 1 && options.initial_regimes.value_or(1) <= n,
          "initial_regimes must be between 1 and the length of the series");
  require(!map || method == Method::mcmc || method == Method::boundary,
          R"(concentration "map" needs method "mcmc" or "boundary")");
  require(!map || !std::holds_alternative<double>(options.alpha) ||
              !std::holds_alternative<double>(options.beta),
          R"(concentration "map" has nothing to estimate when alpha and beta are both numbers)");
  for (const Setting* setting : {&options.alpha, &options.beta}) {
    require(map || !is_prior(*setting) || std::get<Prior>(*setting).proper(),
            R"(a Flat or Jeffreys prior on alpha or beta has no posterior to sample: use a Gamma )"
            R"(prior, or concentration "map")");
  }
  if (method == Method::exact) {
    require(options.warmup.value_or(0) == 0 && options.thin == 1,
            R"(method "exact" makes independent draws: it takes no warmup or thin)");
  }
  if (method == Method::chib) {
    require(options.n_changes.has_value(), R"(method "chib" needs n_changes)");
    require(options.n_changes.value_or(0) >= 0 && options.n_changes.value_or(0) < n,
            "n_changes must be at least 0 and less than the length of the series");
    require(!is_prior(options.alpha) && !is_prior(options.beta),
            R"(method "chib" takes numbers for alpha and beta, its Beta prior on staying)");
  }
}

}  // namespace detail
}  // namespace dphmm

#include "base/restore_macros.inc"
