#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../numerics/math.hpp"
#include "../target/draw.hpp"

namespace dphmm::detail {

/// Watches the warm-up, to tell how many sweeps the chains take to forget where they were.
class Thinning {
 public:
  Thinning() = default;
  Thinning(std::size_t chains, bool many_changes) : seen_(chains), many_changes_(many_changes) {
    for (auto& seen : seen_) seen.reserve(usually_watched);
  }

  /// Each chain may be watched from its own thread.
  void watch(std::size_t i, const Draw& draw) {
    if (i >= seen_.size() || seen_[i].size() >= most_watched) return;
    seen_[i].push_back({static_cast<double>(draw.changepoints.size()), draw.log_posterior,
                        std::log(draw.alpha), std::log(draw.beta)});
  }

  /// The lag, from 1 to `most`, at which all that is watched has little autocorrelation left.
  [[nodiscard]] double sweeps_to_forget(int most) const {
    const auto too_short = [&](const auto& seen) { return seen.size() < 2 * (burn_in + most); };
    if (seen_.empty() || std::ranges::any_of(seen_, too_short)) return 1;
    double longest = 1;
    for (std::size_t what = 0; what < Watched{}.size(); ++what) {
      // Half the mean squared jump is the variance times 1 less the autocorrelation.
      const double enough =
          2 * variance(what) * (1 - (many_changes_ ? little_with_many : little)[what]);
      double before = 0;
      for (int lag = 1; lag <= most && before < enough; ++lag) {
        const double now = jumps(what, lag);
        const double part = now < enough ? 1 : (enough - before) / (now - before);
        longest = std::max(longest, lag - 1 + part);
        before = now;
      }
    }
    // With few changes, a long lag comes with rare and still longer excursions.
    return std::min<double>(most, many_changes_ ? longest : longest * std::sqrt(longest));
  }

 private:
  using Watched = std::array<double, 4>;
  static constexpr std::size_t burn_in = 12;
  static constexpr std::size_t usually_watched = 100;
  static constexpr std::size_t most_watched = 1000;
  /// For the count, the log posterior, alpha and beta. The first two also have slow parts, such as
  /// a rare bump, that a warm-up is too short to show.
  static constexpr Watched little{0.42, 0.42, 0.62, 0.62};
  static constexpr Watched little_with_many{0.42, 0.6, 0.8, 0.8};

  /// Over the sweeps that have `lag` more before them, after the burn-in.
  template <class Term>
  [[nodiscard]] double mean_of(const Term& term, int lag = 0) const {
    double total = 0;
    double count = 0;
    for (const auto& seen : seen_) {
      // Many changes make the posterior narrow, and so the way there longer.
      const std::size_t first = (many_changes_ ? seen.size() / 3 : burn_in) + lag;
      for (std::size_t t = first; t < seen.size(); ++t, ++count) total += term(&seen[t]);
    }
    return total / count;
  }

  /// Over all the chains, so that a difference between them counts.
  [[nodiscard]] double variance(std::size_t what) const {
    const double origin = seen_[0].back()[what];
    const auto offset = [&](const Watched* now) { return (*now)[what] - origin; };
    const double mean = mean_of(offset);
    return mean_of([&](const Watched* now) { return square(offset(now) - mean); });
  }

  [[nodiscard]] double jumps(std::size_t what, int lag) const {
    return mean_of([&](const Watched* now) { return square(now[0][what] - now[-lag][what]); }, lag);
  }

  std::vector<std::vector<Watched>> seen_;
  bool many_changes_ = false;
};

}  // namespace dphmm::detail
