// The functions that build each model.
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "convert.hpp"
#include "dphmm/models/binomial.hpp"
#include "dphmm/models/linear.hpp"
#include "dphmm/models/negative_binomial.hpp"
#include "dphmm/models/normal.hpp"
#include "dphmm/models/poisson.hpp"

namespace dphmm::bindings {
namespace {

template <Model M>
BoundModel erase(const M& model) {
  BoundModel bound{detail::OwnedModel(detail::Erased<M>(model)), {}};
  if constexpr (requires { model.origin(); }) {
    bound.origin.assign(model.origin().begin(), model.origin().end());
  }
  return bound;
}

BoundModel linear(const Array<double>& y, bool trend, std::size_t order,
                  const std::vector<Array<double>>& covariates, const Setting& variance,
                  std::vector<double> prior_mean, std::vector<double> prior_variance,
                  bool centred) {
  Columns columns{trend, order, {}};
  for (const auto& covariate : covariates) columns.covariates.push_back(view(covariate));
  const LinearPriors priors{variance, std::move(prior_mean), std::move(prior_variance), centred};
  return released([&] {
    switch (columns.count()) {
      case 0:
        return erase(Linear<0>(view(y), columns, priors));
      case 1:
        return erase(Linear<1>(view(y), columns, priors));
      case 2:
        return erase(Linear<2>(view(y), columns, priors));
      default:
        return erase(Linear<>(view(y), columns, priors));
    }
  });
}

template <class M, class Priors, class... Numbers>
BoundModel counts(const Array<double>& y, const std::optional<Array<double>>& exposure,
                  Numbers... numbers) {
  return released([&] { return erase(M(view(y), Priors{numbers...}, view(exposure))); });
}

}  // namespace

void bind_models(py::module_& module) {
  module.def("normal",
             [](const Array<double>& y, const Setting& variance, Number mean, Number spread) {
               return released([&] { return erase(Normal(view(y), {variance, mean, spread})); });
             });
  module.def("linear", &linear);
  module.def("poisson", &counts<Poisson, PoissonPriors, Number, Number>);
  module.def("binomial", &counts<Binomial, BinomialPriors, Number, Number>);
  module.def("negative_binomial",
             &counts<NegativeBinomial, NegativeBinomialPriors, Number, Number, Number>);
}

}  // namespace dphmm::bindings
