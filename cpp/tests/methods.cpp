// Every method on every model, through the public interface.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <functional>
#include <numeric>
#include <vector>

#include "../examples/exponential.hpp"
#include "check.hpp"
#include "series.hpp"

namespace {

using namespace dphmm;

constexpr Index change_at = 30;

void check_well_formed(const Result& result, const Options& options) {
  const std::vector<double> change = result.change_probability();
  const std::vector<double> count = result.count_probability();
  CHECK(std::ssize(change) == result.size && change[0] == 0);
  CHECK(std::ranges::all_of(change, [](double p) { return p >= 0 && p <= 1; }));
  CHECK_NEAR(std::accumulate(count.begin(), count.end(), 0.0), 1, 1e-9);
  double mean_count = 0;
  for (std::size_t k = 0; k < count.size(); ++k) mean_count += static_cast<double>(k) * count[k];
  CHECK_NEAR(std::accumulate(change.begin(), change.end(), 0.0), mean_count, 1e-6);
  for (const Change& found : result.changes) {
    CHECK(0 < found.lower && found.lower <= found.index && found.index <= found.upper &&
          found.upper < result.size);
  }
  CHECK(result.log_evidence.has_value() ==
        (options.method == Method::exact || options.method == Method::chib));
  CHECK(std::isfinite(result.log_evidence.value_or(0)));
  CHECK(std::ssize(result.chains) == options.chains);
  for (const Trace& chain : result.chains) {
    CHECK(std::ssize(chain.log_posterior) == options.draws);
    for (std::size_t draw = 0; draw < chain.size(); ++draw) {
      const auto partition = chain.partition(draw);
      CHECK(std::ranges::adjacent_find(partition, std::greater_equal{}) == partition.end());
      CHECK(partition.empty() || (partition.front() > 0 && partition.back() < result.size));
      CHECK(std::isfinite(chain.log_posterior[draw]));
    }
  }
}

/// The paper's sampler keeps some of its first boundaries for longer than this run, so it need
/// only have the true one among them.
void check_finds_the_change(const Result& result, const Options& options) {
  check_well_formed(result, options);
  CHECK(options.method == Method::boundary || result.changes.size() == 1);
  CHECK(std::ranges::any_of(result.changes, [](const Change& change) {
    return std::abs(change.index - change_at) <= 1 && change.probability > 0.9;
  }));
}

template <Model M>
void check_every_method(const M& model) {
  for (const Options& options : check::every_method(1)) {
    check_finds_the_change(fit(model, options), options);
  }
}

std::vector<double> levels() {
  std::vector<double> y = check::steps(2, change_at);
  y[0] = y[11] = y[44] = std::nan("");
  return y;
}

/// About 4 and then about 20.
std::vector<double> counts() {
  std::vector<double> y = levels();
  for (double& value : y) value = std::clamp(std::round(4 + 2 * value), 0.0, 30.0);
  return y;
}

/// About 0.15 and then about 60.
std::vector<double> waits() {
  std::vector<double> y = check::steps(2, change_at);
  for (double& wait : y) wait = std::exp(wait / 2 + (wait > 4 ? 0 : -2));
  return y;
}

TEST(methods, normal) {
  check_every_method(Normal(levels()));
  check_every_method(Normal(levels(), {.variance = 1.0}));
}

TEST(methods, mean_variance) { check_every_method(MeanVariance(levels())); }

TEST(methods, autoregression) { check_every_method(Linear<2>(levels(), {.order = 2})); }

TEST(methods, regression) {
  std::vector<double> y = levels();
  std::vector<double> x(y.size());
  for (std::size_t t = 0; t < y.size(); ++t) y[t] += 3 * (x[t] = std::sin(static_cast<double>(t)));
  check_every_method(Linear<>(y, {.covariates = {x}}));
}

TEST(methods, trend) {
  const Linear<> model(levels(), {.trend = true});
  for (const Options& options : check::every_method(1)) {
    if (options.method == Method::mcmc || options.method == Method::exact) {
      check_finds_the_change(fit(model, options), options);
    } else {
      CHECK_REJECTS("cannot fit a trend", fit(model, options));
    }
  }
}

TEST(methods, poisson) { check_every_method(Poisson(counts())); }

TEST(methods, negative_binomial) {
  check_every_method(NegativeBinomial(counts(), {}, std::vector(counts().size(), 2.5)));
}

TEST(methods, binomial) {
  check_every_method(Binomial(counts(), {}, std::vector(counts().size(), 30.0)));
}

TEST(methods, waiting_times) {
  std::vector<double> y = waits();
  y[0] = y[44] = std::nan("");
  y[11] = 0;
  check_every_method(WaitingTimes(y));
}

TEST(methods, a_model_of_the_user) { check_every_method(Exponential(waits(), 1, 1)); }

TEST(methods, the_shortest_series) {
  for (std::size_t n = 1; n <= 3; ++n) {
    const std::vector y(n, 1.0);
    for (Options options : check::every_method(0)) {
      options.warmup.reset();
      options.chains = 1;
      check_well_formed(fit(Normal(y), options), options);
      check_well_formed(fit(Linear<2>(y, {.order = 2}), options), options);
      check_well_formed(fit(NegativeBinomial(y), options), options);
      check_well_formed(fit(WaitingTimes(y), options), options);
    }
  }
}

TEST(methods, concentrations_at_their_mode) {
  for (const Method method : {Method::mcmc, Method::boundary}) {
    const Options options{.method = method, .concentration = Concentration::map, .warmup = 200};
    check_finds_the_change(fit(Normal(levels()), options), options);
  }
}

TEST(methods, a_long_series_at_each_width_of_vector) {
  const Normal model(check::steps(150, 200));
  const Options options{.draws = 50};
  std::vector<Index> expected;
  for (Index t = 200; t < model.size(); t += 200) expected.push_back(t);
  for (const int width : {128, 256, 512}) {
    detail::allow_avx2 = width >= 256;
    detail::allow_avx512 = width >= 512;
    const Result result = fit(model, options);
    check_well_formed(result, options);
    CHECK(result.changepoints() == expected);
  }
}

}  // namespace
