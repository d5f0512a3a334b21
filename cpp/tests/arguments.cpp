// The core checks its own arguments, and says what is wrong.
#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <limits>
#include <stdexcept>
#include <vector>

#include "check.hpp"
#include "series.hpp"

namespace {

using namespace dphmm;
using Values = std::vector<double>;

using detail::infinity;
using detail::not_a_number;

template <Model M>
void check_rejects_unusable_series() {
  CHECK_REJECTS("empty", M(Values{}));
  CHECK_REJECTS("every value is missing", M(Values{not_a_number, not_a_number}));
  CHECK_REJECTS("at index 2", M(Values{1, 0, infinity, 1}));
  CHECK_REJECTS("at index 0", M(Values{-infinity, 0, 1}));
}

/// The first value differs from the model's, and the last is impossible.
template <HasHyperparameters M>
void check_unchanged_by_refusal(M model, const Values& values) {
  const M before = model;
  CHECK_REJECTS("hyperparameters", model.set_hyperparameters(Values{1}));
  CHECK_REJECTS("must be positive", model.set_hyperparameters(values));
  CHECK(check::same_draws(fit(model, {.draws = 5}), fit(before, {.draws = 5})));
}

TEST(arguments, series) {
  check_rejects_unusable_series<Normal>();
  check_rejects_unusable_series<MeanVariance>();
  check_rejects_unusable_series<Poisson>();
  check_rejects_unusable_series<NegativeBinomial>();
  check_rejects_unusable_series<Binomial>();
  check_rejects_unusable_series<WaitingTimes>();
  CHECK_REJECTS("rescale", Normal(Values{1e300, -1e300, 1e299, 0}));
  CHECK_REJECTS("rescale", Normal(Values{1e-300, -1e-300, 1e-299, 0}));
}

TEST(arguments, counts) {
  const Values y{1, 0, 3};
  CHECK_REJECTS("negative count at index 1", Poisson(Values{1, -1}));
  CHECK_REJECTS("fractional count at index 0", Poisson(Values{0.5}));
  CHECK_REJECTS("total passes", Poisson(Values(2000, 9e15)));
  CHECK_REJECTS("as long as the series", Poisson(y, {}, Values{1}));
  CHECK_REJECTS("no exposure or trials at index 2", Poisson(y, {}, Values{1, 0, 0}));
  CHECK_REJECTS("at index 1", Poisson(y, {}, Values{1, -1, 1}));
  CHECK_REJECTS("count above 1 at index 2", Binomial(y));
  CHECK_REJECTS("above its trials at index 2", Binomial(y, {}, Values{2, 2, 2}));
  CHECK_REJECTS("fractional number of trials", Binomial(y, {}, Values{4, 4.5, 4}));
}

TEST(arguments, waiting_times) {
  CHECK_REJECTS("negative waiting time at index 1", WaitingTimes(Values{1, -1}));
  CHECK_REJECTS("every waiting time is zero", WaitingTimes(Values{0, not_a_number, 0}));
  CHECK_REJECTS("(rescale the data) at index 1", WaitingTimes(Values{1, 1e121}));
  CHECK_REJECTS("rescale", WaitingTimes(Values{1e-300, 0}));
  CHECK_REJECTS("shape must lie", WaitingTimes(Values{1}, {.shape = 1e13}));
  CHECK_REJECTS("rate must lie", WaitingTimes(Values{1}, {.rate = 1e-200}));
}

TEST(arguments, columns) {
  const Values y{1, 0, 3};
  const Values shorter{1, 2};
  CHECK_REJECTS("wrong number of columns", Linear<2>(y, {.order = 1}));
  CHECK_REJECTS("as long as the series", Linear<>(y, {.covariates = {shorter}}));
  CHECK_REJECTS("10,000 columns",
                Linear<>(y, {.trend = true, .order = std::numeric_limits<std::size_t>::max()}));
  CHECK_REJECTS("per coefficient", Linear<>(y, {.order = 2}, {.prior_mean = shorter}));
}

TEST(arguments, priors) {
  const Values y{1, 0, 1};
  for (const double bad : {0.0, -1.0, not_a_number, infinity}) {
    CHECK_REJECTS("shape", Prior::gamma(bad, 1));
    CHECK_REJECTS("rate", Prior::gamma(1, bad));
    CHECK_REJECTS("scale", Prior::inverse_gamma(1, bad));
    CHECK_REJECTS("variance", Normal(y, {.variance = bad}));
    CHECK_REJECTS("prior_variance", Normal(y, {.prior_variance = bad}));
    CHECK_REJECTS("prior_variance", MeanVariance(y, {}, {.prior_variance = {bad}}));
    CHECK_REJECTS("shape", Poisson(y, {.shape = bad}));
    CHECK_REJECTS("dispersion", NegativeBinomial(y, {.dispersion = bad}));
    CHECK_REJECTS("failures", Binomial(y, {.failures = bad}));
    CHECK_REJECTS("shape", WaitingTimes(y, {.shape = bad}));
    CHECK_REJECTS("rate", WaitingTimes(y, {.rate = bad}));
    CHECK_REJECTS("alpha", fit(Normal(y), {.alpha = bad}));
    CHECK_REJECTS("beta", fit(Normal(y), {.beta = bad}));
  }
  CHECK_REJECTS("prior_mean", Normal(y, {.prior_mean = not_a_number}));
  CHECK_REJECTS("inverse-gamma", Normal(y, {.variance = Prior::gamma(1, 1)}));
  CHECK_REJECTS("improper", fit(Normal(y, {.variance = Prior::jeffreys()})));
  CHECK_REJECTS("no posterior", fit(Normal(y), {.alpha = Prior::flat()}));
}

TEST(arguments, refused_hyperparameters_change_nothing) {
  const Values y{1, 0, 1, 1, 0, 0, 1};
  check_unchanged_by_refusal(Normal(y), {7, 7, -1});
  check_unchanged_by_refusal(MeanVariance(y), {7, 7, -1});
  check_unchanged_by_refusal(Poisson(y), {7, -1});
  check_unchanged_by_refusal(NegativeBinomial(y), {7, 7, -1});
  check_unchanged_by_refusal(Binomial(y), {7, -1});
  check_unchanged_by_refusal(WaitingTimes(y), {7, -1});
}

TEST(arguments, options) {
  const Normal model(check::steps(2, 5));
  CHECK_REJECTS("chains", fit(model, {.chains = 0}));
  CHECK_REJECTS("draws", fit(model, {.draws = 0}));
  CHECK_REJECTS("warmup", fit(model, {.warmup = -1}));
  CHECK_REJECTS("thin", fit(model, {.thin = 0}));
  CHECK_REJECTS("threads", fit(model, {.threads = -1}));
  CHECK_REJECTS("min_length", fit(model, {.min_length = 0}));
  CHECK_REJECTS("min_length", fit(model, {.min_length = 11}));
  CHECK_REJECTS("min_length", fit(model, {.method = Method::boundary, .min_length = 2}));
  CHECK_REJECTS("n_changes", fit(model, {.n_changes = 1}));
  CHECK_REJECTS("n_changes", fit(model, {.method = Method::chib}));
  CHECK_REJECTS("n_changes", fit(model, {.method = Method::chib, .n_changes = 10}));
  CHECK_REJECTS("initial_regimes", fit(model, {.initial_regimes = 2}));
  CHECK_REJECTS("initial_regimes", fit(model, {.method = Method::boundary, .initial_regimes = 11}));
  CHECK_REJECTS("no warmup or thin", fit(model, {.method = Method::exact, .thin = 2}));
  CHECK_REJECTS("nothing to estimate",
                fit(model, {.alpha = 1.0, .beta = 1.0, .concentration = Concentration::map}));
  CHECK_REJECTS("20,000", fit(Normal(check::steps(1, 20'001)), {.method = Method::exact}));
  CHECK_THROWS(TooLarge, "MB", fit(model, {.draws = 1'000'000, .memory_limit = 1'000'000}));
}

TEST(arguments, sampler) {
  const Normal model(check::steps(2, 5));
  CHECK_REJECTS("no chains", Sampler(model, {.method = Method::exact}));
  Sampler sampler(model, {.chains = 2});
  CHECK_REJECTS("negative", sampler.warm_up(-1));
  CHECK_REJECTS("negative", sampler.draw(-1));
  CHECK_REJECTS("no draws", sampler.finish());
  CHECK_REJECTS("hyperparameters", sampler.set_hyperparameters(0, Values{1}));
  CHECK_THROWS(std::out_of_range, "", sampler.partition(2));
  CHECK_THROWS(std::out_of_range, "", sampler.draw_parameters(2));
  sampler.draw(3);
  const Trace chain = sampler.finish().chains[0];
  CHECK_THROWS(std::out_of_range, "no such draw", chain.partition(3));
  CHECK_THROWS(std::out_of_range, "no such draw", chain.hyperparameters_of(3));
}

}  // namespace
