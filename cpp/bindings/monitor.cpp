// One Python class watches a stream under either kind of model.
#include "dphmm/monitor.hpp"

#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>
#include <variant>
#include <vector>

#include "convert.hpp"

namespace dphmm::bindings {
namespace {

using Optional = std::optional<Array<double>>;

/// The fields of an Alarm.
using BoundAlarm = std::optional<std::tuple<std::int64_t, std::int64_t, double, int, double, double,
                                            double, double, double, std::size_t>>;

BoundAlarm bound(const std::optional<Alarm>& a) {
  if (!a) return std::nullopt;
  return std::tuple(a->index, a->raised_at, a->probability, static_cast<int>(a->aspect), a->before,
                    a->after, a->error, a->level_before, a->level_after, a->which);
}

/// Values, sizes, gaps, and covariates as (point, covariate).
using BoundPoints = std::tuple<Array<double>, Optional, Optional, Optional>;

class Points {
 public:
  explicit Points(const BoundPoints& given)
      : values_(view(std::get<0>(given))),
        sizes_(view(std::get<1>(given))),
        gaps_(view(std::get<2>(given))),
        covariates_(view(std::get<3>(given))),
        width_(values_.empty() ? 0 : covariates_.size() / size()) {
    detail::require((sizes_.empty() || sizes_.size() == size()) &&
                        (gaps_.empty() || gaps_.size() == size()) &&
                        covariates_.size() == width_ * size(),
                    "the points' arrays differ in length");
  }

  [[nodiscard]] std::size_t size() const { return values_.size(); }

  Observation operator[](std::size_t t) const {
    return {values_[t], sizes_.empty() ? 1 : sizes_[t], gaps_.empty() ? 1 : gaps_[t],
            covariates_.subspan(t * width_, width_)};
  }

 private:
  Values values_;
  Values sizes_;
  Values gaps_;
  Values covariates_;
  std::size_t width_;
};

struct Watcher {
  std::variant<Monitor<Levels>, Monitor<Rates>> monitor;

  template <class Call>
  auto with(const Call& call) {
    return std::visit(call, monitor);
  }
};

/// The fields of MonitorOptions.
using BoundOptions = std::tuple<double, double, double, std::size_t, std::size_t, std::int64_t>;

template <class M>
Watcher watcher(const M& model, const BoundOptions& options, bool learn_noise) {
  const auto& [false_alarms, alpha, beta, min_length, max_starts, first] = options;
  return {Monitor(model, {false_alarms, alpha, beta, min_length, max_starts, first, learn_noise})};
}

Watcher of_levels(const BoundOptions& options, double variance, double shape,
                  std::vector<double> prior_mean, std::vector<double> prior_variance, bool trend,
                  std::size_t order, double persistence, double wander, bool robust,
                  bool learn_noise) {
  return watcher(Levels({variance, shape, std::move(prior_mean), std::move(prior_variance), trend,
                         order, persistence, wander, robust}),
                 options, learn_noise);
}

Watcher of_rates(const BoundOptions& options, int family, double shape, double rate,
                 double dispersion, bool robust, bool learn_noise) {
  detail::require(family >= 0 && family <= static_cast<int>(Family::waiting_times),
                  "the family is unknown");
  return watcher(Rates({static_cast<Family>(family), shape, rate, dispersion, robust}), options,
                 learn_noise);
}

/// The first unusable point, and what is wrong with it.
std::optional<std::pair<std::size_t, std::string>> fault(Watcher& self, const BoundPoints& given) {
  const Points points(given);
  std::size_t t = 0;
  try {
    self.with([&](const auto& monitor) {
      for (; t < points.size(); ++t) monitor.check(points[t]);
    });
  } catch (const std::invalid_argument& error) {
    return std::pair(t, error.what());
  }
  return std::nullopt;
}

/// Takes the points from `start` to `end`, but stops after one that raises an alarm.
BoundAlarm run(Watcher& self, const BoundPoints& given, std::size_t start, std::size_t end) {
  const Points points(given);
  detail::require(start <= end && end <= points.size(), "the range is outside the points");
  return released_if_long(16 * static_cast<py::ssize_t>(end - start), [&] {
    return self.with([&](auto& monitor) {
      std::optional<Alarm> alarm;
      for (std::size_t t = start; t < end && !alarm; ++t) alarm = monitor.update(points[t]);
      return bound(alarm);
    });
  });
}

auto starts(Watcher& self) {
  const std::vector<Start> all = self.with([](const auto& monitor) { return monitor.starts(); });
  return std::tuple(column(all, &Start::index), column(all, &Start::probability),
                    column(all, &Start::first));
}

auto predict(Watcher& self, const BoundPoints& given) {
  const Points points(given);
  detail::require(points.size() == 1, "a prediction is for one point");
  return self.with([&](const auto& monitor) {
    const auto [weights, parameters] = monitor.predict(points[0]);
    return std::tuple(to_array(weights), to_array(parameters), monitor.outlier_share());
  });
}

}  // namespace

void bind_monitor(py::module_& module) {
  py::class_<Watcher>(module, "Watcher")
      .def_static("of_levels", &of_levels, py::arg("options"), py::arg("variance"),
                  py::arg("shape"), py::arg("prior_mean"), py::arg("prior_variance"),
                  py::arg("trend"), py::arg("order"), py::arg("persistence"), py::arg("wander"),
                  py::arg("robust"), py::arg("learn_noise") = false)
      .def_static("of_rates", &of_rates, py::arg("options"), py::arg("family"), py::arg("shape"),
                  py::arg("rate"), py::arg("dispersion"), py::arg("robust"),
                  py::arg("learn_noise") = false)
      .def_readonly_static("outlier_scale", &detail::outlier_scale)
      .def("fault", &fault)
      .def("run", &run)
      .def("starts", &starts)
      .def("predict", &predict)
      .def("step",
           [](Watcher& self, double value, double size) {
             return bound(self.with([=](auto& m) { return m.update(Observation{value, size}); }));
           })
      .def("size", [](Watcher& self) { return self.with([](auto& m) { return m.size(); }); })
      .def("defer", [](Watcher& self) { self.with([](auto& m) { m.defer(); }); })
      .def("acknowledge", [](Watcher& self) { self.with([](auto& m) { m.acknowledge(); }); })
      .def("state",
           [](Watcher& self) { return to_array(self.with([](auto& m) { return m.state(); })); })
      .def("restore", [](Watcher& self, const Array<double>& state) {
        self.with([&](auto& monitor) { monitor.restore(view(state)); });
      });
}

}  // namespace dphmm::bindings
