// A user's program for 0.1.0, with every name that docs/cpp.md promised to keep. It is compiled and
// not run. Never edit it to follow the headers.
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <dphmm/dphmm.hpp>
#include <optional>
#include <span>
#include <stdexcept>
#include <vector>

using Values = std::span<const double>;
using Numbers = std::vector<double>;
using Indices = std::vector<dphmm::Index>;

/// Converts to T alone, so a list of these compiles only while the fields keep their order.
template <class T>
struct Only {
  template <std::same_as<T> Field>
  operator Field() const;
};

template <class T, class Found>
  requires std::convertible_to<const Found&, T>
void is(const Found& /*value*/) {}

static_assert(std::same_as<dphmm::Index, std::int32_t>);
static_assert(dphmm::max_series_length == 1'000'000'000);
static_assert(std::derived_from<dphmm::TooLarge, std::length_error>);
static_assert(std::same_as<dphmm::MeanVariance, dphmm::Linear<0>>);

/// The user's own model, with only the members that the concept asks for. The library may come to
/// have one of the same name.
class Exponential {
 public:
  struct Statistics {
    dphmm::Index count;
    double time;
  };

  Exponential(Values waits, double shape, double rate);
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] static std::size_t parameter_count();
  [[nodiscard]] Statistics statistics(dphmm::Index start, dphmm::Index end) const;
  [[nodiscard]] double log_marginal(const Statistics& regime) const;
  void draw(const Statistics& regime, dphmm::Rng& rng, std::span<double> parameters) const;
  [[nodiscard]] static double log_density(const Statistics& regime, Values parameters);
};

class Hierarchical : public Exponential {
 public:
  using Exponential::Exponential;
  [[nodiscard]] double log_constant() const;
  [[nodiscard]] Values hyperparameters() const;
  void set_hyperparameters(Values values);
};

static_assert(dphmm::Model<Exponential> && !dphmm::HasHyperparameters<Exponential>);
static_assert(dphmm::HasHyperparameters<Hierarchical>);

template <dphmm::HasHyperparameters... Models>
void fit_each(const Models&... models) {
  (is<dphmm::Result>(dphmm::fit(models)), ...);
}

void models(const Numbers& y) {
  // Designated initialisers compile only in the order of the fields.
  const dphmm::NormalPriors normal{.variance = 1.0, .prior_mean = 0.0, .prior_variance = 1.0};
  const dphmm::Columns columns{.trend = true, .order = 1, .covariates = {y}};
  const dphmm::LinearPriors linear{
      .variance = {}, .prior_mean = {0.0, 1.0}, .prior_variance = y, .centered = false};
  const dphmm::PoissonPriors poisson{.shape = 1.0, .rate = 1.0};
  const dphmm::NegativeBinomialPriors negative{.dispersion = 1.0, .shape = 1.0, .rate = 1.0};
  const dphmm::BinomialPriors binomial{.successes = 1.0, .failures = 1.0};

  fit_each(dphmm::Normal(y), dphmm::Normal(y, normal), dphmm::MeanVariance(y));
  fit_each(dphmm::Linear<>(y), dphmm::Linear<>(y, columns), dphmm::Linear<3>(y, columns, linear));
  fit_each(dphmm::WithJumps<>(y, columns), dphmm::WithJumps<3>(y, columns, linear));
  fit_each(dphmm::Poisson(y), dphmm::Poisson(y, poisson), dphmm::Poisson(y, poisson, y));
  fit_each(dphmm::NegativeBinomial(y), dphmm::NegativeBinomial(y, negative),
           dphmm::NegativeBinomial(y, negative, y));
  fit_each(dphmm::Binomial(y), dphmm::Binomial(y, binomial), dphmm::Binomial(y, binomial, y));
  fit_each(Hierarchical(y, 2, 1));
  is<dphmm::Result>(dphmm::fit(Exponential(y, 2, 1), {.alpha = 30.0, .seed = 1}));
}

// A new field anywhere but at the end shifts a name or a type.
constexpr dphmm::NormalPriors normal_order{1.0, 2.0, 3.0};
static_assert(normal_order.prior_mean == 2.0 && normal_order.prior_variance == 3.0);
constexpr dphmm::PoissonPriors poisson_order{1.0, 2.0};
static_assert(poisson_order.shape == 1.0 && poisson_order.rate == 2.0);
constexpr dphmm::NegativeBinomialPriors negative_order{1.0, 2.0, 3.0};
static_assert(negative_order.dispersion == 1.0 && negative_order.rate == 3.0);
constexpr dphmm::BinomialPriors binomial_order{1.0, 2.0};
static_assert(binomial_order.successes == 1.0 && binomial_order.failures == 2.0);

void fields_by_position(const Numbers& y, dphmm::Setting setting, void (*progress)(double)) {
  is<dphmm::Columns>(dphmm::Columns{true, Only<std::size_t>{}, std::vector<Values>{y}});
  is<dphmm::LinearPriors>(dphmm::LinearPriors{setting, y, y, Only<bool>{}});
  const std::optional<dphmm::Index> count;
  const Only<int> number;
  is<dphmm::Options>(
      dphmm::Options{dphmm::Method::mcmc, setting, setting, dphmm::Concentration::sample, count,
                     count, Only<dphmm::Index>{}, number, number, std::optional<int>{}, number,
                     Only<std::uint64_t>{}, number, Only<std::size_t>{}, progress});
}

dphmm::Options options() {
  using enum dphmm::Method;
  for (const dphmm::Method method : {mcmc, boundary, exact, chib}) is<dphmm::Method>(method);
  for (const dphmm::Prior& prior : {dphmm::Prior::gamma(1, 1), dphmm::Prior::inverse_gamma(1, 1),
                                    dphmm::Prior::flat(), dphmm::Prior::jeffreys()}) {
    is<dphmm::Setting>(prior);
  }
  return {.method = chib,
          .alpha = 1.0,
          .beta = dphmm::Prior::flat(),
          .concentration = dphmm::Concentration::map,
          .n_changes = 1,
          .initial_regimes = std::nullopt,
          .min_length = 1,
          .chains = 4,
          .draws = 500,
          .warmup = 100,
          .thin = 1,
          .seed = 0,
          .threads = 0,
          .memory_limit = 1000,
          .progress = [](double /*fraction*/) {}};
}

void read(const dphmm::Result& result) {
  is<std::vector<dphmm::Change>>(result.changes);
  is<Indices>(result.changepoints());
  is<Numbers>(result.change_probability());
  is<Numbers>(result.count_probability());
  is<std::vector<dphmm::Trace>>(result.chains);
  is<std::optional<double>>(result.log_evidence);
  is<std::optional<dphmm::ExactProbabilities>>(result.exact);
  is<Numbers>(result.exact->change);
  is<Numbers>(result.exact->count);
  is<std::size_t>(result.draws_without_mode);
  is<dphmm::Index>(result.size);
  for (const dphmm::Change& change : result.changes) {
    is<Indices>(Indices{change.index, change.lower, change.upper});
    is<double>(change.probability);
  }
  for (const dphmm::Trace& chain : result.chains) {
    is<std::size_t>(chain.size());
    is<std::span<const dphmm::Index>>(chain.partition(0));
    is<Values>(chain.hyperparameters_of(0));
    is<Numbers>(chain.alpha);
    is<Numbers>(chain.beta);
    is<Numbers>(chain.log_posterior);
    is<Numbers>(chain.hyperparameters);
    is<Indices>(chain.boundaries);
    is<std::vector<std::int64_t>>(chain.offsets);
  }
}

void sample_in_blocks(const Numbers& y) {
  dphmm::Sampler sampler(dphmm::Poisson(y), options());
  sampler.warm_up(sampler.warmup());
  sampler.draw(1);
  is<std::span<const dphmm::Index>>(sampler.partition(0));
  is<Values>(sampler.hyperparameters(0));
  is<Numbers>(sampler.draw_parameters(0));
  sampler.set_hyperparameters(0, y);
  read(sampler.finish());
}

void random_numbers() {
  dphmm::Rng rng(1, 2);
  is<Numbers>(Numbers{rng.uniform(), rng.normal(), rng.exponential(), rng.gamma(2.0)});
  is<dphmm::Index>(rng.below(10));
  is<bool>(rng.chance(-1.0));
  is<std::uint64_t>(rng.bits());
}
