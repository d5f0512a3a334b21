// The independence move and the mode jump keep the joint posterior of the partition, alpha, beta
// and the variance. Independent draws of it, from enumeration and grids, are moved, and must still
// be draws of it.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <memory>
#include <vector>

#include "check.hpp"
#include "codes.hpp"
#include "frequencies.hpp"

namespace {

using namespace dphmm;
using namespace dphmm::detail;

/// The log of a quantity, in cells about its first value. One that is fixed has a single cell.
struct LogAxis {
  static constexpr std::size_t cells = 100;
  static constexpr std::size_t per_bin = 5;
  static constexpr double step = 0.13;
  static constexpr double lowest = -8.5;
  Quantity first;

  [[nodiscard]] std::size_t size() const { return first.prior ? cells : 1; }
  [[nodiscard]] double at(std::size_t cell, double within = 0.5) const {
    const double offset = lowest + step * (static_cast<double>(cell) + within);
    return first.value * std::exp(first.prior ? offset : 0);
  }
  [[nodiscard]] double log_prior(std::size_t cell) const {
    return first.prior ? first.prior->log_density(at(cell)) + std::log(at(cell)) : 0;
  }
  [[nodiscard]] std::size_t bin(double value) const {
    const double cell = (std::log(value / first.value) - lowest) / step;
    return static_cast<std::size_t>(std::clamp(cell, 0.0, cells - 1.0)) / per_bin;
  }
};

/// Given the partition, the variance is independent of alpha and beta.
struct Conditional {
  std::vector<double> variances;
  std::vector<double> pairs;
  double log_mass;

  Conditional(const Target& target, const std::array<LogAxis, 3>& axes,
              const Partition& partition) {
    const auto& [alpha, beta, variance] = axes;
    const OwnedModel model(target.model());
    for (std::size_t k = 0; k < variance.size(); ++k) {
      model->set_variance(variance.at(k));
      double total = variance.log_prior(k);
      for (std::size_t i = 0; i < partition.regimes(); ++i) {
        total += model->log_marginal(partition.edges[i], partition.edges[i + 1]);
        if (partition.length(i) < target.min_length()) total = -infinity;
      }
      variances.push_back(total);
    }
    for (std::size_t i = 0; i < alpha.size(); ++i) {
      for (std::size_t j = 0; j < beta.size(); ++j) {
        pairs.push_back(alpha.log_prior(i) + beta.log_prior(j) +
                        LengthPrior(alpha.at(i), beta.at(j)).total(partition));
      }
    }
    log_mass = normalize(variances) + normalize(pairs);
  }
};

/// With lattices, shares and guesses that are far from right, so that the ratio has work to do.
class IndependenceMoves {
 public:
  IndependenceMoves(const Target& target, Runner& runner)
      : lenient_(target, cells_, {{0, target.size()}}, 1.5, runner),
        strict_(target, cells_, {{0, target.size()}}, -1.5, runner),
        move_(LatticeMixture({{&lenient_, 0, -1, 0.9}, {&strict_, -0.7, 0, 0}}), target) {}

  void operator()(Target& target, State& state, Rng& rng) {
    move_.start_from(target, state, rng);
    for (int repeat = 0; repeat < 16; ++repeat) move_(target, rng);
    move_.hand_back(target, state);
    CHECK_NEAR(move_.draw().log_posterior, sum(state.scores) + target.log_shared(), 1e-9);
  }

 private:
  Cells cells_{{0, 1, 4, 5, 6, 7}, {0, 2, 4, 5, 6}};
  Lattice lenient_;
  Lattice strict_;
  IndependenceMove move_;
};

/// Each is followed by an exchange, with the lattice that it has chosen.
class ModeJumps {
 public:
  ModeJumps(const Target& target, Runner& runner) : jump_(mixture(target, runner)) {}

  void operator()(Target& target, State& state, Rng& rng) {
    for (int repeat = 0; repeat < 4; ++repeat) jump_(target, state, rng);
    exchange_(target, state, jump_.lattice(), rng);
  }

 private:
  /// Its components are far apart, and differ in their widths.
  static std::shared_ptr<const ModeMixture> mixture(const Target& target, Runner& runner) {
    std::vector<Guess> starts{{target, {{0, 6}}}, {target, Partition::equidistant(6, 6)}};
    starts[0].target.set_concentrations(target.concentrations().moved(0.5, -2));
    starts[1].target.set_concentrations(target.concentrations().moved(-1, 1));
    return std::make_shared<const ModeMixture>(starts, runner);
  }

  ModeJump jump_;
  Exchange exchange_;
};

template <class Move>
void check_move(const Setting& alpha_setting, const Setting& variance_setting, Index min_length) {
  constexpr int draws = 15'000;
  constexpr Index n = 6;
  const std::array<double, n> y{0.3, -0.6, 2.9, not_a_number, 2.2, 0.8};
  const Options options{
      .alpha = alpha_setting, .beta = Prior::gamma(2, 1), .min_length = min_length, .threads = 1};
  Target target(Erased(Normal(y, {variance_setting, 1, 4})), options);
  const Concentrations centre = target.concentrations();
  const std::array<LogAxis, 3> axes{{{centre.alpha}, {centre.beta}, {target.model().variance()}}};
  const auto& [alpha, beta, variance] = axes;

  std::vector<Conditional> given;
  std::vector<double> posterior(std::size_t{1} << (n - 1));
  for (std::size_t code = 0; code < posterior.size(); ++code) {
    posterior[code] = given.emplace_back(target, axes, check::decoded(code, n)).log_mass;
  }
  normalize(posterior);
  const std::vector<double> no_bins(LogAxis::cells / LogAxis::per_bin);
  std::array expected{no_bins, no_bins, no_bins};
  for (std::size_t code = 0; code < posterior.size(); ++code) {
    for (std::size_t pair = 0; pair < given[code].pairs.size(); ++pair) {
      const double mass = posterior[code] * given[code].pairs[pair];
      expected[0][alpha.bin(alpha.at(pair / beta.size()))] += mass;
      expected[1][beta.bin(beta.at(pair % beta.size()))] += mass;
    }
    for (std::size_t k = 0; k < variance.size(); ++k) {
      expected[2][variance.bin(variance.at(k))] += posterior[code] * given[code].variances[k];
    }
  }

  Runner runner(options);
  Move move(target, runner);
  Rng rng(1);
  std::vector<double> partitions(posterior.size());
  std::array counts{no_bins, no_bins, no_bins};
  std::vector<double> scores;
  int moved = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const std::size_t code = pick(posterior, rng.uniform());
    const std::size_t pair = pick(given[code].pairs, rng.uniform());
    Concentrations from = centre;
    from.alpha.value = alpha.at(pair / beta.size(), rng.uniform());
    from.beta.value = beta.at(pair % beta.size(), rng.uniform());
    target.set_concentrations(from);
    const std::size_t cell = pick(given[code].variances, rng.uniform());
    target.model().set_variance(variance.at(cell, rng.uniform()));
    State state{check::decoded(code, n), {}};
    target.scores(state.partition, state.scores);
    move(target, state, rng);

    const double now = target.model().variance().value;
    CHECK(variance.first.prior || now == variance.first.value);
    CHECK(alpha.first.prior || target.lengths().alpha() == alpha.first.value);
    CHECK_NEAR(target.lengths().finished(3), target.concentrations().lengths().finished(3), 1e-9);
    target.scores(state.partition, scores);
    CHECK(state.scores.size() == scores.size());
    for (std::size_t i = 0; i < scores.size(); ++i) CHECK_NEAR(state.scores[i], scores[i], 1e-9);
    partitions.at(check::encoded(state.partition)) += 1;
    counts[0][alpha.bin(target.lengths().alpha())] += 1;
    counts[1][beta.bin(target.lengths().beta())] += 1;
    counts[2][variance.bin(now)] += 1;
    moved += target.lengths().beta() != from.beta.value ? 1 : 0;
  }
  CHECK(moved > draws / 2);
  CHECK(check::misfit(partitions, posterior) < check::most_misfit);
  for (std::size_t i = 0; i < axes.size(); ++i) {
    if (axes[i].first.prior) CHECK(check::misfit(counts[i], expected[i]) < check::most_misfit);
  }
}

template <class Move>
void check_settings() {
  check_move<Move>(Prior::gamma(3, 0.5), Prior::inverse_gamma(2, 1), 1);
  check_move<Move>(40.0, 0.6, 1);
  check_move<Move>(3.0, Prior::inverse_gamma(2, 1), 2);
}

TEST(independence, move) { check_settings<IndependenceMoves>(); }
TEST(independence, mode_jump) { check_settings<ModeJumps>(); }

}  // namespace
