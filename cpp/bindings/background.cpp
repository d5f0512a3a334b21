// The passes over the data that the background needs.
#include <cstddef>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "convert.hpp"
#include "dphmm/background/cycle.hpp"
#include "dphmm/background/noise_fit.hpp"

namespace dphmm::bindings {
namespace {

using Optional = std::optional<Array<double>>;

detail::Partition partition_of(const Array<Index>& changepoints, const Array<double>& y) {
  return detail::Partition::of(view(changepoints), detail::checked_length(y.size()));
}

auto fit_noise(const Array<double>& y, const BoundNoise& noise, const Array<Index>& changepoints,
               bool trend, Number longest) {
  const auto partition = partition_of(changepoints, y);
  const auto fit = released_if_long(y.size(), [&] {
    return longest ? detail::fit_noise(view(y), view(noise), partition, trend, *longest)
                   : detail::restricted_fit(view(y), view(noise), partition, trend);
  });
  return std::tuple{fit.persistence, fit.wander, fit.variance, fit.log_likelihood};
}

auto trace_noise(const Array<double>& residuals, const BoundNoise& noise,
                 const Array<Index>& changepoints) {
  const auto partition = partition_of(changepoints, residuals);
  const auto path = released_if_long(residuals.size(), [&] {
    return detail::trace_noise(view(residuals), view(noise), partition);
  });
  return std::tuple{to_array(path.innovations), to_array(path.wander), to_array(path.variance)};
}

auto fold(const Array<double>& values, const Optional& clock, double period, std::size_t bins) {
  std::vector<double> sums(bins + 1);
  std::vector<double> counts(bins + 1);
  released_if_long(values.size(),
                   [&] { detail::fold(view(values), view(clock), period, sums, counts); });
  const auto closed = [](std::vector<double>& ring) {
    ring.front() += ring.back();
    ring.pop_back();
    return to_array(ring);
  };
  return std::pair{closed(sums), closed(counts)};
}

void add_cycle(py::array_t<double, py::array::c_style> values, const Optional& clock, double period,
               const Array<double>& table) {
  detail::require(table.size() > 0, "a cycle needs a shape");
  std::vector<double> ring(view(table).begin(), view(table).end());
  ring.push_back(ring.front());
  const std::span out(values.mutable_data(), values.size());
  released_if_long(values.size(), [&] { detail::add_cycle(out, view(clock), period, ring); });
}

}  // namespace

void bind_background(py::module_& module) {
  module.def("fit_noise", &fit_noise);
  module.def("trace_noise", &trace_noise);
  module.def("fold", &fold);
  module.def("add_cycle", &add_cycle, py::arg().noconvert(), py::arg(), py::arg(), py::arg());
}

}  // namespace dphmm::bindings
