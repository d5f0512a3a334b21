// Chains advanced a block at a time.
#include <algorithm>
#include <array>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <vector>

#include "check.hpp"
#include "series.hpp"

namespace {

using namespace dphmm;

TEST(sampler, blocks_give_the_draws_of_one_run) {
  const Normal model(check::steps(3, 20));
  for (const Options& options : check::every_method(2)) {
    if (options.method == Method::exact) continue;
    Sampler sampler(model, options);
    sampler.warm_up(7);
    sampler.warm_up(sampler.warmup() - 7);
    for (const int draws : {1, 0, 12, options.draws - 13}) sampler.draw(draws);
    const auto last = sampler.partition(1);
    const Result result = sampler.finish();
    CHECK(std::ranges::equal(last, result.chains[1].partition(options.draws - 1)));
    CHECK(check::same_draws(result, fit(model, options)));
  }
}

TEST(sampler, a_memo_gives_the_marginals_of_its_model) {
  const detail::Erased model(InNoise<true>(check::steps(3, 100), {0.5, 0.4}));
  detail::Memo memo(1);
  Rng rng(0);
  // More regimes than it has room for, so that they displace each other.
  for (int round = 0; round < 100; ++round) {
    std::array<Index, 70> starts{};
    std::array<Index, 70> ends{};
    std::array<double, 70> values{};
    for (std::size_t i = 0; i < values.size(); ++i) {
      starts[i] = rng.below(60);
      ends[i] = starts[i] + 1 + rng.below(60);
    }
    memo.log_marginals(model, starts.data(), ends.data(), values);
    for (std::size_t i = 0; i < values.size(); ++i) {
      CHECK_NEAR(values[i], model.log_marginal(starts[i], ends[i]), 1e-9);
    }
  }
}

TEST(sampler, hyperparameters_belong_to_one_chain) {
  Sampler sampler(Normal(check::steps(3, 20), {1.0, 4, 16}), {.chains = 2});
  sampler.warm_up(50);
  const std::array drowning{1e6, 4.0, 1e9};
  sampler.set_hyperparameters(1, drowning);
  CHECK(std::ranges::equal(sampler.hyperparameters(1), drowning));
  sampler.draw(50);
  const Result result = sampler.finish();
  CHECK(std::ranges::equal(result.chains[0].hyperparameters_of(49), std::array{1.0, 4.0, 16.0}));
  CHECK(std::ranges::equal(result.chains[1].hyperparameters_of(49), drowning));
  CHECK(result.chains[0].boundaries.size() >= 100);
  CHECK(result.chains[1].boundaries.size() < 25);
}

TEST(sampler, parameters_follow_the_regimes) {
  Sampler sampler(MeanVariance(check::steps(2, 400)), {.method = Method::chib, .n_changes = 1});
  sampler.warm_up(2);
  const std::vector<double> parameters = sampler.draw_parameters(0);
  const std::array expected{0, 1, 8, 1};
  CHECK(parameters.size() == expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) CHECK_NEAR(parameters[i], expected[i], 0.5);
}

TEST(sampler, finish_hands_over_the_draws_so_far) {
  Sampler sampler(Normal(check::steps(2, 20)), {});
  sampler.draw(5);
  CHECK(sampler.finish().chains[0].size() == 5);
  sampler.draw(3);
  CHECK(sampler.finish().chains[0].size() == 3);
}

TEST(sampler, an_independence_chain_shows_its_last_draw) {
  const Normal model(check::steps(2, 60));
  for (int draws = 1; draws <= 20; ++draws) {
    Sampler sampler(model, {.chains = 1, .threads = 1});
    sampler.draw(draws);
    const auto partition = sampler.partition(0);
    const auto values = sampler.hyperparameters(0);
    CHECK(sampler.draw_parameters(0).size() == partition.size() + 1);
    // Neither of these alters anything, so the views last.
    CHECK_REJECTS("variance", sampler.set_hyperparameters(0, std::vector{-1.0, 0.0, 1.0}));
    sampler.set_hyperparameters(0, values);
    const Trace trace = sampler.finish().chains[0];
    CHECK(std::ranges::equal(partition, trace.partition(draws - 1)));
    CHECK(std::ranges::equal(values, trace.hyperparameters_of(draws - 1)));
  }
}

}  // namespace
