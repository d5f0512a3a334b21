// The model of symbols against plain counting, and against the urn that defines it.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <dphmm/dphmm.hpp>
#include <vector>

#include "check.hpp"

namespace {

using namespace dphmm;
using Symbols = std::vector<std::uint8_t>;

Symbols random_symbols(Index n, std::size_t symbols, Rng& rng) {
  Symbols y(n);
  for (auto& symbol : y) {
    symbol = rng.uniform() < 0.1 ? Categorical::missing
                                 : static_cast<std::uint8_t>(rng.uniform() * 1.0 * symbols);
  }
  y[0] = 0;
  return y;
}

/// Polya's urn: each symbol's probability given those before it.
double log_urn(const Symbols& y, Index start, Index end, std::vector<double> balls) {
  double all = detail::sum(balls);
  double total = 0;
  for (Index t = start; t < end; ++t) {
    if (y[t] != Categorical::missing) total += std::log(balls[y[t]]++ / all++);
  }
  return total;
}

TEST(categorical, counts_of_every_stretch) {
  Rng rng(1);
  for (const std::size_t symbols : {1, 2, 3, 16, 100, 255}) {
    for (const Index n : {1, 128, 300}) {
      const Symbols y = random_symbols(n, symbols, rng);
      const detail::SymbolCounts counts(y, symbols);
      bool equal = true;
      for (Index start = 0; start <= n; start += 1 + start % 3) {
        detail::SymbolCounts::Tally expected{};
        for (Index end = start; end <= n; ++end) {
          detail::SymbolCounts::Tally tally{};
          counts.count(start, end, tally);
          equal = equal && std::equal(tally.data(), &tally[symbols], expected.data());
          if (end < n) ++expected[y[end]];
        }
      }
      CHECK(equal);
    }
  }
}

TEST(categorical, scores_within_the_tables_and_beyond) {
  Rng rng(2);
  const Symbols y = random_symbols(12'000, 3, rng);
  const std::vector balls{0.01, 1.5, 40.0};
  const Categorical model(y, 3, {.pseudo_counts = balls});
  for (Index end = 7; end <= 12'000; end += 1 + end / 8) {
    const double expected = log_urn(y, 7, end, balls);
    CHECK_NEAR(model.log_marginal({7, end}), expected, 1e-8);
  }
}

TEST(categorical, densities_and_the_default_prior) {
  const Categorical model(Symbols{0, 2, Categorical::missing, 0, 0}, 3);
  const std::array shares{0.5, 0.3, 0.2};
  CHECK_NEAR(model.log_density({0, 5}, shares), std::log(0.125 * 0.2), 1e-14);
  CHECK_NEAR(model.log_density({1, 2}, shares), std::log(0.2), 1e-14);
  CHECK(model.log_density({2, 3}, shares) == 0 && model.log_marginal({2, 3}) == 0);
  CHECK_NEAR(model.pseudo_counts()[0], 3 * 4.0 / 7, 1e-14);
  CHECK_NEAR(model.pseudo_counts()[1], 3 * 1.0 / 7, 1e-14);
}

TEST(categorical, a_draw_is_of_the_shares) {
  const Categorical model(Symbols{0, 0, 0, 1}, 3, {.pseudo_counts = {1, 2, 3}});
  constexpr int draws = 10'000;
  Rng rng(3);
  std::array<double, 3> shares{};
  double first = 0;
  for (int i = 0; i < draws; ++i) {
    model.draw({0, 4}, rng, shares);
    first += shares[0] / draws;
  }
  CHECK_NEAR(detail::sum(shares), 1, 1e-14);
  CHECK_NEAR(first, 0.4, 0.006);
}

TEST(categorical, finds_a_change_of_alphabet) {
  Symbols y(200);
  for (std::size_t t = 0; t < y.size(); ++t) y[t] = t % 2 + (t < 120 ? 0 : 2);
  CHECK(fit(Categorical(y, 4)).changepoints() == std::vector<Index>{120});
}

TEST(categorical, bad_arguments) {
  const Symbols y{0, 1, 2};
  CHECK_REJECTS("unknown symbol at index 2", Categorical(y, 2));
  CHECK_REJECTS("from 1 to 255", Categorical(y, 256));
  CHECK_REJECTS("missing", Categorical(Symbols{Categorical::missing}, 2));
  CHECK_REJECTS("one pseudo-count", Categorical(y, 3, {.pseudo_counts = {1, 1}}));
  CHECK_REJECTS("1e-12", Categorical(y, 3, {.pseudo_counts = {1, 1, 0}}));
}

}  // namespace
