// Each move by itself keeps the posterior. Independent draws from the enumerated posterior are
// moved, and must still be draws from it; this holds for moves that cannot reach every partition.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <dphmm/dphmm.hpp>
#include <functional>
#include <memory>
#include <numeric>
#include <optional>
#include <vector>

#include "check.hpp"
#include "codes.hpp"
#include "frequencies.hpp"

namespace {

using namespace dphmm;
using namespace dphmm::detail;
using check::decoded;
using check::encoded;

using Move = std::function<void(State&, Rng&)>;
using MakeMove = std::function<Move(const Target&, Runner&)>;

struct Problem {
  std::vector<double> y;
  Index min_length;
};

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

double misfit_after(const MakeMove& make, const Problem& problem) {
  constexpr int draws = 8000;
  constexpr int repeats = 6;
  const Options options{.alpha = 3.0, .beta = 0.8, .min_length = problem.min_length, .threads = 1};
  const Target target(Erased(Normal(problem.y, {0.6, 1, 4})), options);
  Runner runner(options);
  const Move move = make(target, runner);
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
    for (int repeat = 0; repeat < repeats; ++repeat) move(state, rng);
    target.scores(state.partition, scores);
    CHECK(state.scores.size() == scores.size());
    for (std::size_t i = 0; i < scores.size(); ++i) CHECK_NEAR(state.scores[i], scores[i], 1e-9);
    counts.at(encoded(state.partition)) += 1;
    moved += state.partition == start ? 0 : 1;
  }
  CHECK(moved > draws / 100);  // standing still would keep any distribution
  return check::misfit(counts, posterior);
}

Problem bump() { return {{0.3, -0.6, 0.1, 1.2, 2.9, 2.2, 3.1, 1.5, 0.2, -0.5, 0.4, 0.8}, 1}; }

void check_keeps_posterior(const MakeMove& move) {
  const double missing = not_a_number;
  CHECK(misfit_after(move, bump()) < check::most_misfit);
  CHECK(misfit_after(move, {bump().y, 2}) < check::most_misfit);
  // A change beyond doubt, at an uncertain place.
  const Problem firm{{0.3, -0.9, 0.9, -0.2, missing, 2.5, 5.2, 4.1, 6.3, 5.9, 4.6, 4.4}, 1};
  CHECK(misfit_after(move, firm) < check::most_misfit);
}

template <class Function>
MakeMove plain(Function function) {
  return [=](const Target& target, Runner&) -> Move {
    return [=, &target](State& state, Rng& rng) { function(target, state, rng); };
  };
}

TEST(moves, shift_by_steps) {
  check_keeps_posterior(plain(
      [](const Target& target, State& state, Rng& rng) { shift_by_steps(target, state, 2, rng); }));
}

TEST(moves, split_or_merge) { check_keeps_posterior(plain(split_or_merge)); }

TEST(moves, add_or_remove_bump) { check_keeps_posterior(plain(add_or_remove_bump)); }

/// Lattices for 12 points that are far from the posterior, so that the ratio has work to do: wide
/// cells, and a boundary worth too much in one and too little in the other.
struct Rough {
  Cells cells{{0, 1, 4, 5, 9, 12, 13}, {0, 2, 4, 6, 10, 12}};
  Lattice lenient;
  Lattice strict;
  Exchange exchange;

  Rough(const Target& target, Runner& runner)
      : lenient(target, cells, {{0, 12}}, 1.5, runner),
        strict(target, cells, {{0, 12}}, -0.5, runner) {}

  const Lattice& either(Rng& rng) const { return rng.below(3) == 0 ? strict : lenient; }
};

TEST(moves, exchange) {
  check_keeps_posterior([](const Target& target, Runner& runner) -> Move {
    return [&target, rough = std::make_shared<Rough>(target, runner)](State& state, Rng& rng) {
      rough->exchange(target, state, rough->either(rng), rng);
    };
  });
}

TEST(moves, anchored_exchange) {
  check_keeps_posterior([](const Target& target, Runner& runner) -> Move {
    return
        [&target, rough = std::make_shared<Rough>(target, runner), exchange = Exchange(1)](
            State& state, Rng& rng) mutable { exchange(target, state, rough->either(rng), rng); };
  });
}

TEST(moves, half_an_exchange) {
  check_keeps_posterior([](const Target& target, Runner& runner) -> Move {
    return [&target, rough = std::make_shared<Rough>(target, runner), anchored = Exchange(3)](
               State& state, Rng& rng) mutable {
      Exchange& exchange = rng.below(2) == 0 ? anchored : rough->exchange;
      exchange.first_half(target, state, rough->either(rng), rng);
      if (rng.below(2) == 0) exchange.finish(state);
    };
  });
}

TEST(moves, the_guides_lattice) {
  check_keeps_posterior([](const Target& target, Runner& runner) -> Move {
    return [&target, lattices = std::make_shared<LatticeFamily>(Search(target, runner), runner),
            exchange = Exchange()](State& state, Rng& rng) mutable {
      exchange(target, state, lattices->lattice(HyperparameterGrid::middle), rng);
    };
  });
}

TEST(moves, a_reweighted_lattice) {
  check_keeps_posterior([](const Target& target, Runner& runner) -> Move {
    const auto rough = std::make_shared<Rough>(target, runner);
    const PriorRatio ratio({20, 0.3}, {2, 1.5}, -2, 12);
    return [&target, rough,
            reweighted = std::make_shared<Lattice>(rough->lenient, target, ratio, runner)](
               State& state, Rng& rng) { rough->exchange(target, state, *reweighted, rng); };
  });
}

TEST(moves, paths_have_their_stated_probability) {
  constexpr int draws = 200'000;
  const Options options{.alpha = 3.0, .beta = 0.8, .threads = 1};
  const Target target(Erased(Normal(bump().y, {0.6, 1, 4})), options);
  Runner runner(options);
  const Rough rough(target, runner);
  // The last entry is for the paths with a void step.
  std::vector<double> stated((std::size_t{1} << 11U) + 1, 1);
  for (std::size_t code = 0; code + 1 < stated.size(); ++code) {
    const auto edges = decoded(code, 12).edges;
    for (std::size_t i = 1; i < edges.size(); ++i) {
      stated[code] *= rough.lenient.probability(edges[i - 1], edges[i]);
    }
    stated.back() -= stated[code];
  }
  std::vector<double> counts(stated.size());
  Rng rng(1);
  Paths paths;
  Partition drawn;
  std::vector<float> probabilities;
  for (int draw = 0; draw < draws; ++draw) {
    paths.next(rough.lenient, rng, drawn, probabilities);
    const bool usable = std::ranges::min(probabilities) > 0;
    counts.at(usable ? encoded(drawn) : counts.size() - 1) += 1;
    for (std::size_t i = 0; usable && i < drawn.regimes(); ++i) {
      CHECK(probabilities[i] == rough.lenient.probability(drawn.edges[i], drawn.edges[i + 1]));
    }
  }
  CHECK(counts.back() > 0);
  CHECK(check::misfit(counts, stated) < check::most_misfit);
}

TEST(moves, each_ticket_of_a_row_finds_its_owner) {
  Rng rng(1);
  for (const std::uint32_t size : {1, 2, 16, 17, 100, 255, 256, 257, 900}) {
    // A few likely arcs among many unlikely ones, which crowd into the same buckets.
    std::vector<double> shares(size);
    for (double& share : shares) share = 2.5 * rng.normal();
    normalize(shares);
    std::vector<Arc> room(size + 1);
    for (std::uint32_t i = 0; i < size; ++i) {
      const auto tickets = 1 + static_cast<std::uint32_t>(shares[i] * (Arc::all - size));
      room[i + 1] = {room[i].up_to + tickets, 2 * (size - i)};
    }
    const Row row(room, 0, 1);
    std::uint32_t first = 0;
    for (const Arc& arc : row.arcs()) {
      for (const std::uint32_t ticket : {first, first + Row::tickets(arc) / 2, arc.up_to - 1}) {
        CHECK(row.owner(ticket, row.seek(ticket)) == &arc);
      }
      CHECK(row.arc_to(arc.cell) == &arc && row.arc_to(arc.cell + 1) == nullptr);
      first += Row::tickets(arc);
    }
    CHECK(row.arcs().size() == size && first == Arc::all);
  }
}

/// The same test of an update of alpha and beta, whose posterior is summed on a grid of their logs.
template <class Update>
void check_keeps_concentrations(const Setting& alpha, Update update) {
  constexpr int draws = 20'000;
  constexpr std::size_t side = 200;
  constexpr std::size_t per_bin = 10;
  constexpr double step = 0.08;
  constexpr double lowest = -10;
  Target target(Erased(Normal(bump().y)), {.alpha = alpha, .beta = Prior::gamma(1.5, 1)});
  const Partition partition{{0, 3, 4, 8, 12}};
  const Concentrations start = target.concentrations();
  const auto at = [&](std::size_t node, double across, double along) {
    const std::size_t row = node / side;
    return start.moved(lowest + step * (static_cast<double>(row) + across),
                       lowest + step * (static_cast<double>(node % side) + along));
  };
  const auto bin_of = [&](const Concentrations& x) {
    const auto axis = [&](double ratio) {
      const double node = std::clamp((std::log(ratio) - lowest) / step, 0.0, side - 1.0);
      return static_cast<std::size_t>(node) / per_bin;
    };
    return axis(x.alpha.value / start.alpha.value) * side + axis(x.beta.value / start.beta.value);
  };
  std::vector<double> posterior(side * side);
  for (std::size_t node = 0; node < posterior.size(); ++node) {
    const Concentrations x = at(node, 0.5, 0.5);
    posterior[node] = x.log_posterior(partition) + x.log_jacobian();
  }
  normalize(posterior);
  std::vector<double> binned(side * side / per_bin);
  for (std::size_t node = 0; node < posterior.size(); ++node) {
    binned.at(bin_of(at(node, 0.5, 0.5))) += posterior[node];
  }
  std::partial_sum(posterior.begin(), posterior.end(), posterior.begin());

  Rng rng(1);
  std::vector<double> counts(binned.size());
  int moved = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const auto node = std::ranges::lower_bound(posterior, rng.uniform() * posterior.back());
    const double across = rng.uniform();
    const Concentrations from = at(node - posterior.begin(), across, rng.uniform());
    target.set_concentrations(from);
    for (int repeat = 0; repeat < 3; ++repeat) update(start, target, partition, rng);
    counts.at(bin_of(target.concentrations())) += 1;
    moved += target.lengths().beta() != from.beta.value ? 1 : 0;
  }
  CHECK(moved > draws / 2);
  CHECK(check::misfit(counts, binned) < check::most_misfit);
}

TEST(moves, concentration_draw) {
  for (const Setting& alpha : {Setting(Prior::gamma(2, 0.5)), Setting(3.0)}) {
    check_keeps_concentrations(alpha, [draw = std::optional<ConcentrationDraw>()](
                                          const Concentrations& start, Target& target,
                                          const Partition& partition, Rng& rng) mutable {
      if (!draw) draw.emplace().aim(start, partition);
      (*draw)(target, partition, rng);
    });
  }
}

TEST(moves, log_walk) {
  check_keeps_concentrations(Prior::gamma(2, 0.5),
                             [](const Concentrations&, Target& target, const Partition& partition,
                                Rng& rng) { LogWalk()(target, partition, rng, false); });
}

}  // namespace
