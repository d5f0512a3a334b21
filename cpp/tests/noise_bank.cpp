#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <numbers>
#include <vector>

#include "check.hpp"

namespace {

using dphmm::detail::MeanBank;
using dphmm::detail::NoiseBank;
using dphmm::detail::Reading;

struct Forecast {
  double mean;
  double variance;
};

/// Under one model of the bank, from the disturbances that reach both of two points.
double bank_covariance(std::size_t model, const std::vector<double>& times, std::size_t s,
                       std::size_t t) {
  const MeanBank::Grid& g = MeanBank::grid();
  double total = (s == t ? g.white[model] : 0) + g.slope[model] * times[s] * times[t] +
                 g.memory[model] * std::pow(g.persistence[model], std::abs(times[s] - times[t]));
  for (std::size_t k = 1; k <= std::min(s, t); ++k) {
    total += (times[k] - times[k - 1]) *
             (g.drift[model] + g.curve[model] * (times[s] - times[k]) * (times[t] - times[k]));
  }
  return total;
}

/// Of each point after the first, by conditioning the joint normal of the differences from it.
std::vector<Forecast> dense_forecasts(std::size_t model, const std::vector<double>& times,
                                      const std::vector<double>& y) {
  const std::size_t n = y.size();
  const auto both = [&](std::size_t s, std::size_t t) {
    return bank_covariance(model, times, s, t);
  };
  std::vector<std::vector<double>> joint(n, std::vector<double>(n));
  for (std::size_t s = 1; s < n; ++s) {
    for (std::size_t t = 1; t < n; ++t) {
      joint[s][t] = both(s, t) - both(s, 0) - both(0, t) + both(0, 0);
    }
  }
  std::vector<Forecast> result(n, {y[0], 0});
  for (std::size_t k = 1; k < n; ++k) {
    result[k].variance = joint[k][k];
    for (std::size_t s = k + 1; s < n; ++s) {
      const double weight = joint[s][k] / joint[k][k];
      result[s].mean += weight * (y[k] - result[k].mean);
      for (std::size_t t = k + 1; t < n; ++t) joint[s][t] -= weight * joint[k][t];
    }
  }
  return result;
}

TEST(noise_bank, forecasts_as_the_mixture_of_dense_models) {
  constexpr std::size_t n = 40;
  constexpr double variance = 1.7;
  dphmm::Rng rng(3, 0);
  std::vector<double> times{0};
  std::vector<double> y{5};
  for (std::size_t t = 1; t < n; ++t) {
    times.push_back(times.back() + (t % 3 == 0 ? 0.5 + rng.exponential() : 1));
    y.push_back(0.8 * y.back() + 0.1 * times.back() + rng.normal());
  }
  std::vector<std::vector<Forecast>> exact(MeanBank::size);
  for (std::size_t i = 0; i < exact.size(); ++i) exact[i] = dense_forecasts(i, times, y);
  const MeanBank::Row& prior = MeanBank::grid().prior;
  MeanBank::Row weights = prior;
  MeanBank bank;
  bank.anchor(y[0], variance);
  for (std::size_t t = 1; t < n; ++t) {
    Forecast mixed{0, 0};
    double total = 0;
    for (std::size_t i = 0; i < exact.size(); ++i) {
      const auto [mean, spread] = exact[i][t];
      mixed = {mixed.mean + weights[i] * mean, mixed.variance + weights[i] * spread};
      weights[i] *= std::exp(-std::pow(y[t] - mean, 2) / spread / variance / 2) / std::sqrt(spread);
      total += weights[i];
    }
    for (std::size_t i = 0; i < exact.size(); ++i) {
      weights[i] = std::lerp(weights[i] / total, prior[i], MeanBank::switching);
    }
    bank.advance(times[t] - times[t - 1], 1);
    const auto [error, factor] = bank.observe(y[t], 1, 0, 0);
    CHECK_NEAR(error, y[t] - mixed.mean, 1e-9);
    CHECK_NEAR(factor, mixed.variance, 1e-9);
  }
}

TEST(noise_bank, weighs_models_as_the_sum_over_their_paths) {
  using Weights = dphmm::detail::ModelWeights<2>;
  constexpr Weights::Row prior{0.3, 0.7};
  constexpr double switching = 0.2;
  constexpr std::array<Weights::Row, 4> densities{{{1, 5}, {2, 0.1}, {0.4, 0.3}, {7, 1}}};
  double exact = 0;
  for (std::size_t path = 0; path < 16; ++path) {
    double term = 1;
    for (std::size_t t = 0; t < 4; ++t) {
      const std::size_t model = (path >> t) % 2;
      const double stays = t > 0 && model == (path >> (t - 1)) % 2 ? 1 - switching : 0;
      term *= (stays + (t > 0 ? switching : 1) * prior[model]) * densities[t][model];
    }
    exact += term;
  }
  Weights weights(prior);
  double evidence = 1;
  for (const Weights::Row& row : densities) evidence *= weights.learn(row, prior, switching);
  CHECK_NEAR(evidence, exact, 1e-12);
}

/// The bound on false alarms rests on this.
TEST(noise_bank, gives_a_density_that_sums_to_one) {
  dphmm::Rng rng(4, 0);
  NoiseBank bank;
  double y = 0;
  for (int t = 0; t < 300; ++t) {
    y = 0.6 * y + rng.normal() / std::sqrt(rng.gamma(2) / 2) * (1 + t / 100.0);
    bank.pass(1);
    bank.observe({y, 1, 1, 1}, 1, 0.03);
    if (t % 100 != 5) continue;
    constexpr int steps = 1000;
    double total = 0;
    for (int k = 0; k < steps; ++k) {
      const double x = std::tan(std::numbers::pi * ((k + 0.5) / steps - 0.5));
      NoiseBank next = bank;
      next.pass(2.5);
      total += std::numbers::pi / steps / next.observe({3 * x, 3 * (1 + x * x), 1, 2}, 1, 0.03);
    }
    CHECK_NEAR(total, 1, 1e-6);
  }
}

TEST(noise_bank, reads_rates_on_a_scale_of_steady_variance) {
  using dphmm::Family;
  const dphmm::detail::Regimes none{dphmm::detail::PaddedMatrix(3, 8)};
  constexpr double size = 4000;
  constexpr double mean = 1200;
  for (const Family family :
       {Family::poisson, Family::negative_binomial, Family::binomial, Family::waiting_times}) {
    const dphmm::Rates model({.family = family, .dispersion = 0.1});
    const auto read = [&](double value) { return model.read(none, 0, {value, size}, {}, 0.5); };
    const Reading reading = read(mean);
    CHECK_NEAR((read(mean + 1).value - read(mean - 1).value) / 2 / reading.jacobian, 1, 1e-6);
    const double variance = family == Family::poisson    ? mean
                            : family == Family::binomial ? mean * (1 - mean / size)
                            : family == Family::negative_binomial
                                ? mean + mean * mean / (0.1 * size)
                                : mean * mean;
    CHECK_NEAR(variance * reading.jacobian * reading.jacobian / reading.factor, 1, 2e-3);
  }
}

TEST(noise_bank, goes_on_from_its_state) {
  const dphmm::Levels model({.prior_mean = {0, 0}, .prior_variance = {4, 0.1}, .order = 1});
  const dphmm::MonitorOptions options{.max_starts = 21, .learn_noise = true};
  dphmm::Monitor whole(model, options);
  std::vector<double> state = whole.state();
  std::vector<dphmm::Alarm> alarms;
  dphmm::Rng rng(5, 0);
  for (int t = 0; t < 600; ++t) {
    const double value = t % 50 == 7 ? std::nan("") : rng.normal() + (t >= 300 ? 8 : 0);
    dphmm::Monitor resumed(model, options);
    resumed.restore(state);
    resumed.update(value);
    state = resumed.state();
    if (const auto alarm = whole.update(value)) alarms.push_back(*alarm);
  }
  CHECK(state == whole.state());
  CHECK(alarms.size() == 1 && alarms[0].index == 300);
  CHECK_REJECTS("not one of this", whole.restore(dphmm::Monitor(model).state()));
  const dphmm::Marginals other{dphmm::Normal(std::vector{1.0, 2.0, 4.0})};
  CHECK_REJECTS("Levels or Rates", dphmm::Monitor(other, options));
}

}  // namespace
