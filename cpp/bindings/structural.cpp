// The structural model: its search, and its draws.
#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "convert.hpp"
#include "dphmm/structural/sample.hpp"
#include "dphmm/structural/search.hpp"
#include "dphmm/structural/stretches.hpp"

namespace dphmm::bindings {
namespace {

namespace core = detail::structural;
using Optional = std::optional<Array<double>>;

/// A series, and the modes that its latest search found.
class Structural {
 public:
  Structural(const Array<double>& y, const Optional& times, const Optional& factors,
             const Optional& cycle, const std::vector<Array<double>>& covariates,
             const Parts& parts)
      : data_(view(y), {view(times), view(factors), view(cycle), views(covariates)}, parts) {}

  void search(const Array<Index>& steps, bool sloped, int sweeps, const Options& options) {
    detail::validate(options, data_.size());
    settle(core::starts(data_, options, view(steps), sloped), sweeps, options);
  }

  /// The log volatility, weights, gain and changes of the long series of which this saw excerpts.
  [[nodiscard]] auto along(const Array<double>& y, const Optional& times, const Optional& factors,
                           const Optional& cycle, const Parts& parts, const Array<Index>& steps,
                           Index shortest, const Options& options) const {
    const auto filled = [&](bool wanted, double value) {
      Array<double> array(wanted ? y.size() : 0);
      const std::span values(array.mutable_data(), static_cast<std::size_t>(array.size()));
      std::ranges::fill(values, value);
      return std::pair{array, values};
    };
    const auto logs = filled(parts.volatility, detail::not_a_number);
    const auto weights = filled(true, 1);
    const auto gain = filled(cycle.has_value(), 0);
    const core::Stretches stretches(data_, best().state, options,
                                    {logs.second, weights.second, gain.second});
    const auto changes = released([&] {
      return stretches.run(view(y), {view(times), view(factors), view(cycle)}, parts, view(steps),
                           shortest);
    });
    return std::tuple{logs.first, weights.first, gain.first, to_array(changes)};
  }

  /// From the modes of another that are within so many nats of its best.
  void resume(const Structural& earlier, double within, int sweeps, const Options& options) {
    std::vector<core::Mode> modes;
    for (const core::Mode& mode : earlier.modes_) {
      if (mode.log_evidence < earlier.best().log_evidence - within) break;
      modes.push_back(mode);
      modes.back().state = core::carried_over(data_, earlier.data_, mode.state);
    }
    settle(std::move(modes), sweeps, options);
  }

  [[nodiscard]] const core::Mode& best() const { return modes_.at(0); }

  [[nodiscard]] auto changepoints() const { return to_array(best().state.changes(data_)); }

  [[nodiscard]] auto paths() const {
    const auto found = core::with_dimension(
        data_, [&](auto size) { return core::paths_of<size>(data_, best().state); });
    return std::tuple{to_array(found.level), to_array(found.gain), to_array(found.jumps)};
  }

  [[nodiscard]] std::pair<Result, NoiseDescription> fit(const Options& options) const {
    detail::require(!modes_.empty(), "the search must come first");
    detail::Runner runner(options);
    const detail::Runner::KeepThreads keep(runner);
    StructuralResult result = core::sample(data_, modes_, options, runner);
    NoiseDescription noise = std::move(result.noise);
    return {std::move(result), std::move(noise)};
  }

 private:
  static std::vector<Values> views(const std::vector<Array<double>>& columns) {
    std::vector<Values> result;
    result.reserve(columns.size());
    for (const auto& column : columns) result.push_back(view(column));
    return result;
  }

  void settle(std::vector<core::Mode> modes, int sweeps, const Options& options) {
    modes_ = released([&] {
      detail::Runner runner(options);
      return core::settle(data_, std::move(modes), sweeps, runner);
    });
  }

  core::Data data_;
  std::vector<core::Mode> modes_;
};

}  // namespace

void bind_structural(py::module_& module) {
  py::enum_<Presence>(module, "Presence")
      .value("never", Presence::never)
      .value("maybe", Presence::maybe)
      .value("always", Presence::always);
  py::class_<Parts>(module, "Parts")
      .def(py::init<>())
      .def_readwrite("memory", &Parts::memory)
      .def_readwrite("drift", &Parts::drift)
      .def_readwrite("trend", &Parts::trend)
      .def_readwrite("curve", &Parts::curve)
      .def_readwrite("tails", &Parts::tails)
      .def_readwrite("volatility", &Parts::volatility)
      .def_readwrite("spread", &Parts::spread)
      .def_readwrite("step", &Parts::step)
      .def_readwrite("turn", &Parts::turn)
      .def_readwrite("coefficients", &Parts::coefficients);
  py::class_<NoiseDescription>(module, "NoiseDescription")
      .def_readonly("memory", &NoiseDescription::memory)
      .def_readonly("drift", &NoiseDescription::drift)
      .def_readonly("trend", &NoiseDescription::trend)
      .def_readonly("curve", &NoiseDescription::curve)
      .def_readonly("gain", &NoiseDescription::gain)
      .def_readonly("tails", &NoiseDescription::tails)
      .def_readonly("volatility", &NoiseDescription::volatility)
      .def_readonly("spread", &NoiseDescription::spread)
      .def_readonly("turn", &NoiseDescription::turn)
      .def_property_readonly("log_volatility", viewing(&NoiseDescription::log_volatility))
      .def_property_readonly("weight", viewing(&NoiseDescription::weight))
      .def_property_readonly("outlier", viewing(&NoiseDescription::outlier));
  py::class_<Structural>(module, "Structural")
      .def(py::init<const Array<double>&, const Optional&, const Optional&, const Optional&,
                    const std::vector<Array<double>>&, const Parts&>())
      .def("search", &Structural::search)
      .def("along", &Structural::along)
      .def("resume", &Structural::resume)
      .def_property_readonly("log_evidence",
                             [](const Structural& self) { return self.best().log_evidence; })
      .def_property_readonly("changepoints", &Structural::changepoints)
      .def_property_readonly("description",
                             [](const Structural& self) { return self.best().description; })
      .def("paths", &Structural::paths)
      .def("fit", &Structural::fit, Released());
  module.attr("MOST_REGRESSORS") = core::most_regressors;
}

}  // namespace dphmm::bindings
