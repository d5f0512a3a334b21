// dphmm._core: convert, release the GIL, call.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "convert.hpp"
#include "dphmm/fit.hpp"
#include "dphmm/search/spikes.hpp"
#include "dphmm/summaries/parameters.hpp"

namespace dphmm::bindings {
namespace {

/// Lets Python handle Ctrl-C, and reports to `progress`, which the options' owner keeps alive.
void set_progress(Options& options, py::handle progress) {
  options.progress = [progress](double fraction) { WithoutGil::report(progress, fraction); };
}

/// Stands for a series whose model is not yet chosen.
struct Blank {
  struct Statistics {};
  Index length;
  [[nodiscard]] Index size() const { return length; }
  static std::size_t parameter_count() { return 1; }
  static Statistics statistics(Index /*start*/, Index /*end*/) { return {}; }
  static double log_marginal(Statistics /*regime*/) { return 0; }
  static void draw(Statistics /*regime*/, Rng& /*rng*/, std::span<double> /*parameters*/) {}
  static double log_density(Statistics /*regime*/, std::span<const double> /*parameters*/) {
    return 0;
  }
};

/// Throws what a fit of n points would throw under any model.
void validate(const Options& options, Index n) {
  detail::validate(options, n);
  const detail::Erased<Blank> blank({n});
  const detail::Target target(blank, options);
  detail::require_room(options, 0, 0);
  if (options.method == Method::exact) {
    detail::require_summable(target);
  } else if (options.method != Method::mcmc) {
    const Sampler unused(static_cast<const detail::AnyModel&>(blank), options);
  }
}

void bind_options(py::module_& module) {
  py::class_<Prior>(module, "Prior")
      .def_static("gamma", &Prior::gamma)
      .def_static("inverse_gamma", &Prior::inverse_gamma)
      .def_static("flat", &Prior::flat)
      .def_static("jeffreys", &Prior::jeffreys);
  py::enum_<Method>(module, "Method")
      .value("mcmc", Method::mcmc)
      .value("boundary", Method::boundary)
      .value("exact", Method::exact)
      .value("chib", Method::chib);
  py::enum_<Concentration>(module, "Concentration")
      .value("sample", Concentration::sample)
      .value("map", Concentration::map);
  py::class_<Options>(module, "Options")
      .def(py::init<>())
      .def_readwrite("method", &Options::method)
      .def_readwrite("alpha", &Options::alpha)
      .def_readwrite("beta", &Options::beta)
      .def_readwrite("concentration", &Options::concentration)
      .def_readwrite("n_changes", &Options::n_changes)
      .def_readwrite("initial_regimes", &Options::initial_regimes)
      .def_readwrite("min_length", &Options::min_length)
      .def_readwrite("chains", &Options::chains)
      .def_readwrite("draws", &Options::draws)
      .def_readwrite("warmup", &Options::warmup)
      .def_readwrite("thin", &Options::thin)
      .def_readwrite("seed", &Options::seed)
      .def_readwrite("threads", &Options::threads)
      .def_readwrite("memory_limit", &Options::memory_limit)
      .def("set_progress", &set_progress, py::keep_alive<1, 2>())
      .def("validate", &validate);
}

void bind_sampler(py::module_& module) {
  py::class_<Sampler>(module, "Sampler")
      .def_property_readonly("warmup", &Sampler::warmup)
      .def("warm_up", &Sampler::warm_up, Released())
      .def("draw", &Sampler::draw, Released())
      .def("finish", &Sampler::finish, Released())
      .def("partition",
           [](const Sampler& self, std::size_t chain) { return to_array(self.partition(chain)); })
      .def("hyperparameters",
           [](const Sampler& self, std::size_t chain) {
             return to_array(self.hyperparameters(chain));
           })
      .def("draw_parameters",
           [](Sampler& self, std::size_t chain) { return to_array(self.draw_parameters(chain)); })
      .def("set_hyperparameters",
           [](Sampler& self, std::size_t chain, const Array<double>& values) {
             self.set_hyperparameters(chain, view(values));
           });
}

/// Regimes offsets[d] to offsets[d + 1] are drawn under row d of the hyperparameters.
Array<double> draw_regimes(const BoundModel& self, const Array<Index>& starts,
                           const Array<Index>& ends, const Array<std::int64_t>& offsets,
                           const Array<double>& values, std::uint64_t seed) {
  const detail::OwnedModel model = self.model;
  const std::size_t width = model->parameter_count();
  const std::size_t shared = model->hyperparameters().size();
  const auto rows = view(offsets);
  detail::require(!rows.empty() && rows.front() == 0 && std::ranges::is_sorted(rows) &&
                      rows.back() == starts.size() && rows.back() == ends.size() &&
                      view(values).size() == (rows.size() - 1) * shared,
                  "regimes, offsets and hyperparameters do not match");
  Array<double> result({starts.size(), static_cast<py::ssize_t>(width)});
  const std::span out(result.mutable_data(), result.size());
  released_if_long(starts.size() * relative_cost(self.origin.size()), [&] {
    Rng rng(seed);
    for (std::size_t d = 0; d + 1 < rows.size(); ++d) {
      const auto count = static_cast<std::size_t>(rows[d + 1] - rows[d]);
      model->set_hyperparameters(view(values).subspan(d * shared, shared));
      detail::draw_regimes(*model, view(starts).subspan(rows[d], count),
                           view(ends).subspan(rows[d], count), rng,
                           out.subspan(rows[d] * width, count * width));
    }
  });
  return result;
}

Array<double> mean_parameters(const BoundModel& self, const Array<Index>& changepoints,
                              const Array<double>& values, Index first, Index end) {
  const detail::OwnedModel model = self.model;
  model->set_hyperparameters(view(values));
  const auto partition = detail::Partition::of(view(changepoints), model->size());
  detail::require(first >= 0 && first <= end && end <= model->size(),
                  "the rows lie outside the series");
  Array<double> result({static_cast<std::size_t>(end - first), model->parameter_count()});
  const std::span out(result.mutable_data(), result.size());
  const py::ssize_t work = 16 * (changepoints.size() + 1) * relative_cost(self.origin.size());
  released_if_long(work + result.size() / 64,
                   [&] { detail::mean_parameters(*model, partition, first, out); });
  return result;
}

/// Nothing for a fit that fails.
std::vector<std::optional<Result>> fit_each(const std::vector<const BoundModel*>& models,
                                            Options options,
                                            const std::vector<std::uint64_t>& seeds) {
  constexpr std::size_t operations_in_a_fit = 2'000'000;  // at the least
  detail::require(models.size() == seeds.size(), "models and seeds do not match");
  std::vector<std::optional<Result>> results(models.size());
  for (std::size_t i = 0; i < models.size(); ++i) {
    options.seed = seeds[i];
    try {
      detail::Interruption::point(operations_in_a_fit);
      results[i] = detail::fit_any(*models[i]->model, options);
    } catch (const py::error_already_set&) {
      throw;
    } catch (const std::exception&) {
      continue;  // the caller fits it again by itself, for the error
    }
  }
  return results;
}

std::pair<Array<Index>, double> search(const BoundModel& self, const Options& options) {
  const auto [partition, log_evidence] = released([&] {
    detail::validate(options, self.model->size());
    detail::Runner runner(options);
    const detail::Runner::KeepThreads keep(runner);
    const detail::Search found({*self.model, options}, runner);
    return std::pair{found.partition(), found.approximate_log_evidence(runner)};
  });
  return {to_array(partition.changepoints()), log_evidence};
}

double log_marginal(const BoundModel& self, const Array<Index>& changepoints,
                    const Array<double>& values) {
  const detail::OwnedModel model = self.model;
  model->set_hyperparameters(view(values));
  const auto partition = detail::Partition::of(view(changepoints), model->size());
  return released_if_long(changepoints.size() * relative_cost(self.origin.size()),
                          [&] { return detail::partition_log_marginal(*model, partition); });
}

Array<double> log_marginals(const BoundModel& self, const Array<Index>& starts,
                            const Array<Index>& ends, const Array<double>& values) {
  const detail::OwnedModel model = self.model;
  model->set_hyperparameters(view(values));
  detail::require(starts.size() == ends.size(), "starts and ends do not match");
  for (std::size_t i = 0; i < view(starts).size(); ++i) {
    const Index start = view(starts)[i];
    const Index end = view(ends)[i];
    detail::require(start >= 0 && start < end && end <= model->size(),
                    "a regime lies outside the series");
  }
  Array<double> result(starts.size());
  const std::span out(result.mutable_data(), result.size());
  released_if_long(starts.size() * relative_cost(self.origin.size()),
                   [&] { model->log_marginals(starts.data(), ends.data(), out); });
  return result;
}

double chib_log_prior_over_posterior(const BoundModel& self, const Result& result,
                                     const Options& options) {
  detail::Runner runner(options);
  const auto partition = detail::Partition::of(result.changepoints(), self.model->size());
  return detail::chib_log_prior_over_posterior({*self.model, options}, partition, result.chains,
                                               options.seed, runner);
}

void bind_inference(py::module_& module) {
  py::class_<BoundModel>(module, "Model")
      .def_property_readonly(
          "hyperparameters",
          [](const BoundModel& self) { return to_array(self.model->hyperparameters()); })
      .def_property_readonly("origin", [](const BoundModel& self) { return to_array(self.origin); })
      .def(
          "fit",
          [](const BoundModel& self, const Options& options) {
            return detail::fit_any(*self.model, options);
          },
          Released())
      .def(
          "sampler",
          [](const BoundModel& self, const Options& options) {
            return released([&] { return std::make_unique<Sampler>(*self.model, options); });
          },
          py::keep_alive<0, 2>())
      .def("validate",
           [](const BoundModel& self, const Options& options) {
             const detail::Target unused(*self.model, options);
           })
      .def("search", &search)
      .def("log_marginal", &log_marginal)
      .def("log_marginals", &log_marginals)
      .def("chib_log_prior_over_posterior", &chib_log_prior_over_posterior, Released())
      .def("mean_parameters", &mean_parameters)
      .def("draw_regimes", &draw_regimes);
}

void bind_functions(py::module_& module) {
  module.def("fit_each", &fit_each, Released());
  module.def("noise_sd", [](const Array<double>& y) {
    const Values values = view(y);
    return detail::noise_sd(detail::checked_length(values.size()),
                            [values](Index t) { return values[t]; });
  });
  module.def("spikes", [](const Array<double>& y, double least, const Options& options) {
    const auto spikes = released([&] {
      detail::Runner runner(options);
      return detail::SpikeFinder(view(y), least).find(runner);
    });
    return std::tuple{column(spikes, &detail::Spike::at), column(spikes, &detail::Spike::distance),
                      column(spikes, &detail::Spike::scale),
                      column(spikes, &detail::Spike::plateau)};
  });
  module.def("set_stop_check", &WithoutGil::set_stop_check);
  module.def("allow_avx2", [](bool allowed) {
    detail::allow_avx2 = allowed;
    return detail::uses_avx2();
  });
  module.def("allow_avx512", [](bool allowed) {
    detail::allow_avx512 = allowed;
    return detail::uses_avx512();
  });
}

void ask_for_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  if (std::align(4096, 4096, memory, bytes) != nullptr) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
}

}  // namespace
}  // namespace dphmm::bindings

PYBIND11_MODULE(_core, module) {
  using namespace dphmm::bindings;
  dphmm::detail::large_allocation_hook = ask_for_huge_pages;
  // pybind11 releases the GIL at its first use of NumPy, where a daemon thread must not be at exit.
  static_cast<void>(py::dtype::of<double>());
  bind_options(module);
  bind_result(module);
  bind_sampler(module);
  bind_inference(module);
  bind_arrays(module);
  bind_models(module);
  bind_background(module);
  bind_regimes(module);
  bind_shapes(module);
  bind_structural(module);
  bind_tables(module);
  bind_monitor(module);
  bind_functions(module);
}
