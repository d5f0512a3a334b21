// What makes a lattice a good proposal. That any lattice is a valid one is tested with the moves.
#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <vector>

#include "check.hpp"

namespace {

using namespace dphmm;
using namespace dphmm::detail;

/// Unit noise with a step of `size` in the middle.
std::vector<double> stepped(std::size_t n, double size) {
  Rng rng(1);
  std::vector<double> y(n);
  for (std::size_t t = 0; t < n; ++t) y[t] = (2 * t < n ? 0 : size) + rng.normal();
  return y;
}

TEST(lattice, a_reweighted_one_is_close_to_one_that_is_built) {
  constexpr Index n = 300;
  const Cells cells = Cells::finest(0, n);
  const Erased model(Normal(stepped(n, 0.5), {1.0, 0, 4}));
  Runner runner({.threads = 1});
  for (const double alpha : {2.0, 300.0}) {
    const Target from(model, {.alpha = alpha, .beta = 0.5});
    const Target to(model, {.alpha = alpha / 2, .beta = 1.5});
    const Lattice base(from, cells, {{0, n}}, 0, runner);
    const Lattice built(to, cells, {{0, n}}, 0.7, runner);
    const Lattice reweighted(base, to, PriorRatio(from.lengths(), to.lengths(), 0.7, n), runner);
    CHECK_NEAR(reweighted.log_mass(), built.log_mass(), 0.05);
    const auto distance = [&](const Lattice& lattice, Index start) {
      double total = 0;
      for (Index end = start + 1; end <= n; ++end) {
        total += std::abs(lattice.probability(start, end) - built.probability(start, end));
      }
      return total;
    };
    for (const Index start : {0, 100, 250}) {
      CHECK(distance(reweighted, start) < 0.03);
      CHECK(distance(base, start) > 0.2);
    }
  }
}

TEST(lattice, a_long_regime_has_all_its_likely_ends) {
  constexpr Index n = 1400;
  const Cells cells = Cells::finest(0, n);
  const Target target(Erased(Normal(stepped(n, 0), {1.0, 0, 0.01})), {.alpha = 1e3, .beta = 1.0});
  Runner runner({.threads = 1});
  const Lattice lattice(target, cells, {{0, n}}, 0, runner);
  CHECK(lattice.rows()[0].arcs().size() == n);
}

TEST(lattice, a_cell_is_scored_at_its_place_of_most_appeal) {
  const std::vector<Index> places{1, 2, 3, 4};
  const std::vector densities{0.001, 0.002, 0.001, 0.9};
  const std::vector appeal{0.0, 1.0, 2.0, 0.0};
  Cells cells;
  add_cells(places, densities, appeal, 5, 0.01, [](Index, Index) { return true; }, cells);
  CHECK(cells.starts == std::vector<Index>{1, 4} && cells.peaks == std::vector<Index>{3, 4});
}

}  // namespace
