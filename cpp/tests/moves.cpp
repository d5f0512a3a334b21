// Each move by itself keeps the posterior. Independent draws from the enumerated posterior are
// moved, and must still be draws from it; this holds for moves that cannot reach every partition.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <functional>
#include <numeric>
#include <vector>

#include "check.hpp"
#include "frequencies.hpp"

namespace {

using namespace dphmm;
using namespace dphmm::detail;

using Move = std::function<void(const Target&, State&, const Guide&, Rng&)>;

struct Problem {
  std::vector<double> y;
  Index min_length;
};

/// Bit t - 1 of the code is set where a regime starts at t.
Partition decoded(std::size_t code, Index n) {
  std::vector<Index> changepoints;
  for (Index t = 1; t < n; ++t) {
    if ((code >> (t - 1)) % 2 == 1) changepoints.push_back(t);
  }
  return Partition::of(changepoints, n);
}

std::vector<double> enumerated(const Target& target) {
  std::vector<double> posterior(std::size_t{1} << (target.size() - 1));
  for (std::size_t code = 0; code < posterior.size(); ++code) {
    const auto edges = decoded(code, target.size()).edges;
    for (std::size_t i = 1; i < edges.size(); ++i) {
      posterior[code] += target.score(edges[i - 1], edges[i]);
    }
  }
  normalize(posterior);
  return posterior;
}

double misfit_after(const Move& move, const Problem& problem) {
  constexpr int draws = 8000;
  constexpr int repeats = 6;
  const Options options{.alpha = 3.0, .beta = 0.8, .min_length = problem.min_length, .threads = 1};
  const Target target(Erased(Normal(problem.y, {0.6, 1, 4})), options);
  Runner runner(options);
  const Guide guide(Search(target, runner), runner);
  const std::vector<double> posterior = enumerated(target);
  std::vector<double> cumulative(posterior.size());
  std::partial_sum(posterior.begin(), posterior.end(), cumulative.begin());

  Rng rng(1);
  std::vector<double> counts(posterior.size());
  std::vector<double> scores;
  int moved = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const auto drawn = std::ranges::lower_bound(cumulative, rng.uniform() * cumulative.back());
    const Partition start = decoded(drawn - cumulative.begin(), target.size());
    State state{start, {}};
    target.scores(start, state.scores);
    for (int repeat = 0; repeat < repeats; ++repeat) move(target, state, guide, rng);
    target.scores(state.partition, scores);
    CHECK(state.scores.size() == scores.size());
    for (std::size_t i = 0; i < scores.size(); ++i) CHECK_NEAR(state.scores[i], scores[i], 1e-9);
    std::size_t code = 0;
    for (const Index t : state.partition.changepoints()) code += std::size_t{1} << (t - 1);
    counts.at(code) += 1;
    moved += state.partition == start ? 0 : 1;
  }
  CHECK(moved > draws / 100);  // standing still would keep any distribution
  return check::misfit(counts, posterior);
}

Problem bump() { return {{0.3, -0.6, 0.1, 1.2, 2.9, 2.2, 3.1, 1.5, 0.2, -0.5, 0.4, 0.8}, 1}; }

void check_keeps_posterior(const Move& move) {
  const double missing = not_a_number;
  CHECK(misfit_after(move, bump()) < check::most_misfit);
  CHECK(misfit_after(move, {bump().y, 2}) < check::most_misfit);
  // A change beyond doubt, at an uncertain place, is a firm window of the guide.
  const Problem firm{{0.3, -0.9, 0.9, -0.2, missing, 2.5, 5.2, 4.1, 6.3, 5.9, 4.6, 4.4}, 1};
  CHECK(misfit_after(move, firm) < check::most_misfit);
}

TEST(moves, shift_in_windows) {
  check_keeps_posterior([](const Target& target, State& state, const Guide& guide, Rng& rng) {
    shift_in_windows(target, state, guide.windows(), 1 + rng.below(2), rng);
  });
}

TEST(moves, shift_by_steps) {
  check_keeps_posterior([](const Target& target, State& state, const Guide&, Rng& rng) {
    shift_by_steps(target, state, 2, rng);
  });
}

TEST(moves, pool) { check_keeps_posterior(Pool()); }

TEST(moves, add_or_remove_bump) {
  check_keeps_posterior([](const Target& target, State& state, const Guide&, Rng& rng) {
    add_or_remove_bump(target, state, rng);
  });
}

TEST(moves, a_lopsided_step_is_noticed) {
  const auto lopsided = [](const Target& target, State& state, const Guide&, Rng& stream) {
    shift_boundaries(target, state, 1, 2, stream, [](Index from, Rng& rng) {
      return ShiftProposal{from + (rng.uniform() < 0.6 ? 1 : -1), 0};
    });
  };
  CHECK(misfit_after(lopsided, bump()) > check::most_misfit);
}

}  // namespace
