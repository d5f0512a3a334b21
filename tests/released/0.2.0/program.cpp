// A user's program for 0.2.0, with every name that this release added to docs/cpp.md. It is
// compiled and not run. Never edit it to follow the headers.
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <dphmm/dphmm.hpp>
#include <optional>
#include <span>
#include <vector>

using Values = std::span<const double>;
using Numbers = std::vector<double>;

template <class T, class Given>
  requires std::convertible_to<const Given&, T>
void is(const Given& /*value*/) {}

template <dphmm::Model... Models>
void fit_each(const Models&... models) {
  (is<dphmm::Result>(dphmm::fit(models)), ...);
}

void models(const Numbers& y) {
  // Designated initialisers compile only in the order of the fields.
  const dphmm::Noise noise{.persistence = 0.5, .wander = 0.5, .times = y, .factors = y};
  const dphmm::LinearPriors linear{.variance = 1.0};
  const dphmm::WaitingTimesPriors waits{.shape = 2.0, .rate = 1.0};
  fit_each(dphmm::InNoise<>(y, noise), dphmm::InNoise<true>(y, noise, linear));
  fit_each(dphmm::WaitingTimes(y), dphmm::WaitingTimes(y, waits));

  const dphmm::Table table{.values = y, .columns = 2};
  const dphmm::MultiNormalPriors shared{.covariance = y, .prior_mean = y, .prior_variance = y};
  const dphmm::MeanCovariancePriors changing{
      .covariance = y, .prior_mean = y, .covariance_weight = 2.0, .mean_weight = 0.25};
  fit_each(dphmm::MultiNormal(table), dphmm::MultiNormal(table, shared),
           dphmm::MultiNormal(table, shared, 1));
  fit_each(dphmm::MeanCovariance(table), dphmm::MeanCovariance(table, changing));
}

static_assert(dphmm::HasHyperparameters<dphmm::InNoise<>>);
static_assert(dphmm::HasHyperparameters<dphmm::WaitingTimes>);
static_assert(dphmm::HasHyperparameters<dphmm::MeanCovariance>);

// A new field anywhere but at the end shifts a name or a type.
constexpr dphmm::Noise noise_order{0.25, 0.5, Values{}, Values{}};
static_assert(noise_order.persistence == 0.25 && noise_order.wander == 0.5);
constexpr dphmm::WaitingTimesPriors waits_order{1.0, 2.0};
static_assert(waits_order.shape == 1.0 && waits_order.rate == 2.0);
constexpr dphmm::Table table_order{Values{}, 3};
static_assert(table_order.columns == 3);

void fields_by_position(const Numbers& y) {
  is<dphmm::MultiNormalPriors>(dphmm::MultiNormalPriors{y, y, y});
  is<dphmm::MeanCovariancePriors>(dphmm::MeanCovariancePriors{y, y, 2.0, 0.25});
}

void read(const dphmm::Alarm& alarm) {
  using enum dphmm::Aspect;
  for (const dphmm::Aspect aspect : {level, spread, slope, dynamics, coefficient, alarm.aspect}) {
    is<dphmm::Aspect>(aspect);
  }
  is<std::vector<std::int64_t>>(std::vector<std::int64_t>{alarm.index, alarm.raised_at});
  is<Numbers>(Numbers{alarm.probability, alarm.before, alarm.after, alarm.error, alarm.level_before,
                      alarm.level_after});
  is<std::size_t>(alarm.which);
}

template <class M>
void watch(dphmm::Monitor<M> monitor, const Numbers& y) {
  const dphmm::Observation point{.value = 1, .size = 1, .gap = 1, .covariates = y};
  is<std::optional<dphmm::Alarm>>(monitor.update(1.0));
  if (const std::optional<dphmm::Alarm> alarm = monitor.update(point)) read(*alarm);
  monitor.defer();
  monitor.acknowledge();
  for (const dphmm::Start& start : monitor.starts()) {
    is<std::vector<std::int64_t>>(std::vector<std::int64_t>{start.index, start.first});
    is<double>(start.probability);
  }
  [[maybe_unused]] const auto prediction = monitor.predict(point);
  is<std::int64_t>(monitor.size());
  const Numbers state = monitor.state();
  monitor.restore(state);
}

void monitors(const Numbers& y) {
  const dphmm::MonitorOptions options{.false_alarms = 1e-4,
                                      .alpha = 1000,
                                      .beta = 1,
                                      .min_length = 2,
                                      .max_starts = 144,
                                      .first_index = 0};
  const dphmm::LevelOptions levels{.variance = 1,
                                   .shape = 5,
                                   .prior_mean = y,
                                   .prior_variance = y,
                                   .trend = false,
                                   .order = 0,
                                   .persistence = 0,
                                   .wander = 0,
                                   .robust = true};
  watch(dphmm::Monitor(dphmm::Levels(levels), options), y);
  using enum dphmm::Family;
  for (const dphmm::Family family : {poisson, negative_binomial, binomial, waiting_times}) {
    const dphmm::RateOptions rates{
        .family = family, .shape = 1, .rate = 1, .dispersion = 1, .robust = true};
    watch(dphmm::Monitor(dphmm::Rates(rates)), y);
  }
  watch(dphmm::Monitor(dphmm::Marginals{dphmm::Poisson(y)}, options), y);
}
