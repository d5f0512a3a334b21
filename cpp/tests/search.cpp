// What the search keeps from one round to the next, against working it out afresh, and the cells.
#include <algorithm>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <vector>

#include "check.hpp"
#include "series.hpp"

namespace {

using namespace dphmm;
using namespace dphmm::detail;

TEST(search, further_cuts_follow_the_partition_and_the_estimates) {
  const Options options{.threads = 1};
  Runner runner(options);
  Target target(Erased(Normal(check::steps(6, 30))), options);
  FurtherCuts kept;
  const auto compare = [&](const Partition& partition) {
    FurtherCuts fresh;
    fresh.update(target, partition, runner);
    kept.update(target, partition, runner);
    CHECK(kept.cuts().size() == partition.regimes());
    for (std::size_t i = 0; i < partition.regimes(); ++i) {
      const FurtherCuts::Cut own = kept.cuts()[i];
      const FurtherCuts::Cut expected = fresh.cuts()[i];
      CHECK(own.at == expected.at);
      CHECK_NEAR(own.gain, expected.gain, 1e-9);
      CHECK_NEAR(own.log_summed, expected.log_summed, 0.02);
    }
  };
  compare({{0, 30, 90, 120, 180}});
  for (const double move : {0.02, 0.2}) {
    target.set_concentrations(target.concentrations().moved(0, move));
    compare({{0, 30, 60, 120, 180}});
  }
  for (int i = 0; i < 100; ++i) {
    target.set_concentrations(target.concentrations().moved(-0.02, 0.02));
    compare({{0, 30, 60, 120, 180}});
  }
  target.model().set_variance(0.05);
  compare({{0, 30, 60, 120, 180}});
}

TEST(search, a_faint_change_in_a_long_regime_is_a_candidate) {
  // No one place for it is likely, but thousands together are.
  std::vector<double> y(400'000);
  std::fill(y.begin() + 150'000, y.end(), 0.013);
  const Options options{.alpha = 400'000.0, .beta = 1.0, .threads = 1};
  Runner runner(options);
  const Target target(Erased(Normal(y, {1.0, 0, 1})), options);
  const Search search(target, runner);
  FurtherCuts further;
  further.update(target, search.partition(), runner);
  const FurtherCuts::Cut cut = further.cuts()[0];
  CHECK(cut.gain < -10 && cut.log_summed > -2);
  CHECK(std::ranges::binary_search(search.candidates(), cut.at));
}

TEST(search, a_table_of_lengths_alters_no_score_and_ends_with_its_alpha) {
  Target target(Erased(Normal(check::steps(6, 30))), {.alpha = 2.0});
  const auto compare = [&] {
    Target plain(target.model(), {});
    plain.set_concentrations(target.concentrations());
    for (const Index longest : {20, 40, 41, 180}) {
      Batch batch;
      for (Index length = 1; length <= longest; ++length) {
        batch.add(0, length);
        batch.add(180 - length, 180);
      }
      const auto scores = batch.scores(target);
      for (Index length = 1; length <= longest; ++length) {
        CHECK_NEAR(scores[2 * length - 2], plain.score(0, length), 1e-9);
        CHECK_NEAR(scores[2 * length - 1], plain.score(180 - length, 180), 1e-9);
      }
    }
  };
  target.tabulate(40);
  compare();
  target.set_concentrations(target.concentrations().moved(0, 1));
  compare();
}

TEST(search, a_boundary_is_polished_again_when_a_neighbour_has_gone) {
  const Options options{.threads = 1};
  Runner runner(options);
  std::vector<double> y = check::steps(3, 30);
  for (std::size_t t = 60; t < y.size(); ++t) y[t] += 50;
  const Target target(Erased{Normal(y)}, options);
  Polish polish;
  Partition partition{{0, 25, 60, 90}};
  polish(target, partition, runner);
  CHECK(partition.edges == std::vector({0, 30, 60, 90}));
  partition = {{0, 30, 90}};
  polish(target, partition, runner);
  CHECK(partition.edges == std::vector({0, 60, 90}));
}

TEST(search, a_bump_within_a_wide_cell_gets_cells_for_its_edges) {
  std::vector<double> y(100);
  for (Index t = 40; t < 45; ++t) y[t] = 2.2;
  const Options options{.alpha = 100.0, .beta = 1.0, .threads = 1};
  Runner runner(options);
  const Target target(Erased(Normal(y, {1.0, 0, 4})), options);
  const Cells wide{{0, 1, 30, 60, 100, 101}, {0, 10, 55, 70, 100}};
  const Cells shown = with_bumps_shown(target, {{0, 100}}, wide, runner);
  for (const Index edge : {40, 45}) CHECK(shown.width(shown.of(edge)) == 1);
  for (std::size_t cell = 0; cell < shown.size(); ++cell) {
    CHECK(shown.of(shown.peaks[cell]) == cell);
  }
  CHECK(shown.peaks[shown.of(50)] == 55);
  // A bump that the cells show needs nothing more.
  CHECK(std::ranges::none_of(hidden_bumps(target, shown, 0, 100), [](const HiddenBump& bump) {
    return bump.start == 40 && bump.end == 45;
  }));
}

}  // namespace
