// Windows as symbols, and the score of those.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <dphmm/dphmm.hpp>
#include <dphmm/shapes/tempered.hpp>
#include <dphmm/shapes/windows.hpp>
#include <utility>
#include <vector>

#include "check.hpp"

namespace {

using namespace dphmm;

/// Its period goes from 20 points to 7 at the middle.
std::vector<double> two_tones(std::size_t n) {
  std::vector<double> y(n);
  for (std::size_t t = 0; t < n; ++t) {
    y[t] = std::sin(static_cast<double>(t) * (t < n / 2 ? 0.31 : 0.9));
  }
  return y;
}

detail::TemperedSymbols model_of(std::size_t n, double weight, double price) {
  std::vector<detail::SymbolRow> rows;
  rows.emplace_back(detail::Windows(two_tones(n), 16).symbols(8), 8, 8, weight);
  return {std::move(rows), std::vector<double>(n, price)};
}

TEST(shapes, every_whole_window_has_a_symbol) {
  for (const std::size_t n : {50, 64, 129}) {
    for (const std::size_t width : {2, 5, 16, 31, 48}) {
      const auto symbols = detail::Windows(two_tones(n), width).symbols(100);
      const std::size_t used = width <= 16 ? width : width / 16 * 16;
      for (std::size_t t = 0; t < n; ++t) {
        CHECK((symbols[t] < 100) == (t >= used / 2 && t - used / 2 + used <= n));
      }
    }
  }
}

TEST(shapes, a_new_period_is_one_change) {
  const auto found = fit(model_of(600, 0.2, 5)).changepoints();
  CHECK(found.size() == 1 && std::abs(found[0] - 300) <= 8);
}

TEST(shapes, no_shares_fit_better_than_the_score) {
  const auto model = model_of(6000, 1, 0);
  Rng rng(1);
  std::vector<double> shares(model.parameter_count());
  for (const Index end : {10, 200, 2900}) {
    model.draw({0, end}, rng, shares);
    const double behind = model.log_marginal({0, end}) - model.log_density({0, end}, shares);
    CHECK(behind >= 0 && behind < 25);
  }
}

}  // namespace
