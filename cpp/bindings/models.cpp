// The functions that build each model.
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "convert.hpp"
#include "dphmm/models/binomial.hpp"
#include "dphmm/models/categorical.hpp"
#include "dphmm/models/in_noise.hpp"
#include "dphmm/models/linear.hpp"
#include "dphmm/models/negative_binomial.hpp"
#include "dphmm/models/normal.hpp"
#include "dphmm/models/poisson.hpp"
#include "dphmm/models/waiting_times.hpp"
#include "dphmm/models/with_jumps.hpp"

namespace dphmm::bindings {
namespace {

/// The commonest numbers of columns are compiled in.
template <template <std::size_t> class M>
BoundModel sized(Values y, const Columns& columns, const LinearPriors& priors) {
  if constexpr (std::same_as<M<0>, MeanVariance>) {
    if (columns.count() == 0) return erase(M<0>(y, columns, priors));
  }
  if (columns.count() == 1) return erase(M<1>(y, columns, priors));
  if (columns.count() == 2) return erase(M<2>(y, columns, priors));
  return erase(M<std::dynamic_extent>(y, columns, priors));
}

BoundModel linear(const Array<double>& y, bool trend, std::size_t order,
                  const std::vector<Array<double>>& covariates, const Setting& variance,
                  std::vector<double> prior_mean, std::vector<double> prior_variance, bool centered,
                  bool jumps) {
  Columns columns{trend, order, {}};
  for (const auto& covariate : covariates) columns.covariates.push_back(view(covariate));
  const LinearPriors priors{variance, std::move(prior_mean), std::move(prior_variance), centered};
  return released_if_long(y.size() * relative_cost(columns.count()), [&] {
    return jumps ? sized<WithJumps>(view(y), columns, priors)
                 : sized<Linear>(view(y), columns, priors);
  });
}

BoundModel in_noise(const Array<double>& y, const BoundNoise& noise, bool trend,
                    const Setting& variance, std::vector<double> prior_mean,
                    std::vector<double> prior_variance) {
  const LinearPriors priors{variance, std::move(prior_mean), std::move(prior_variance)};
  return released_if_long(y.size(), [&] {
    return trend ? erase(InNoise<true>(view(y), view(noise), priors))
                 : erase(InNoise<false>(view(y), view(noise), priors));
  });
}

BoundModel categorical(const Array<std::uint8_t>& y, std::size_t symbols,
                       std::vector<double> pseudo_counts) {
  const CategoricalPriors priors{std::move(pseudo_counts)};
  return released_if_long(y.size(), [&] { return erase(Categorical(view(y), symbols, priors)); });
}

/// For a model that takes only the series and its priors, whose fields are the other arguments.
template <class M, class Priors, class... Fields>
BoundModel plain(const Array<double>& y, Fields... fields) {
  return released_if_long(y.size(), [&] { return erase(M(view(y), Priors{fields...})); });
}

/// The same, for one that also takes exposure or trials.
template <class M, class Priors, class... Numbers>
BoundModel counts(const Array<double>& y, const std::optional<Array<double>>& exposure,
                  Numbers... numbers) {
  return released_if_long(y.size(),
                          [&] { return erase(M(view(y), Priors{numbers...}, view(exposure))); });
}

}  // namespace

void bind_models(py::module_& module) {
  module.def("normal", &plain<Normal, NormalPriors, Setting, Number, Number>);
  module.def("linear", &linear);
  module.def("in_noise", &in_noise);
  module.def("poisson", &counts<Poisson, PoissonPriors, Number, Number>);
  module.def("binomial", &counts<Binomial, BinomialPriors, Number, Number>);
  module.def("negative_binomial",
             &counts<NegativeBinomial, NegativeBinomialPriors, Number, Number, Number>);
  module.def("exponential", &plain<WaitingTimes, WaitingTimesPriors, Number, Number>);
  module.def("categorical", &categorical);
}

}  // namespace dphmm::bindings
