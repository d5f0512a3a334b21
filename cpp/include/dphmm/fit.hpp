#pragma once

#include "base/hide_macros.inc"

#include <stdexcept>

#include "methods/exact.hpp"
#include "model.hpp"
#include "options.hpp"
#include "result.hpp"
#include "sampler.hpp"

namespace dphmm {

namespace detail {

inline Result fit_any(const AnyModel& model, const Options& options) {
  return options.method == Method::exact ? fit_exact(model, options) : Sampler::run(model, options);
}

}  // namespace detail

/// The posterior of the change-points. Throws std::invalid_argument for impossible options.
template <Model M>
Result fit(const M& model, const Options& options = {}) {
  return detail::fit_any(detail::Erased<M>(model), options);
}

}  // namespace dphmm

#include "base/restore_macros.inc"
