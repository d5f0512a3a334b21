// The passes over the data that the background needs.
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "convert.hpp"
#include "dphmm/background/cycle.hpp"
#include "dphmm/background/noise_fit.hpp"
#include "dphmm/background/periodogram.hpp"
#include "dphmm/background/slow_part.hpp"

namespace dphmm::bindings {
namespace {

using Optional = std::optional<Array<double>>;

detail::Partition partition_of(const Array<Index>& changepoints, const Array<double>& y) {
  return detail::Partition::of(view(changepoints), detail::checked_length(y.size()));
}

auto fit_noise(const Array<double>& y, const BoundNoise& noise, const Array<Index>& changepoints,
               bool trend, Number longest) {
  const auto partition = partition_of(changepoints, y);
  constexpr py::ssize_t cost_of_a_search = 32;  // for each point, over that of one pass
  const auto fit = released_if_long(y.size() * (longest ? cost_of_a_search : 1), [&] {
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
  return std::pair{to_array(Values(sums).first(bins)), to_array(Values(counts).first(bins))};
}

/// Of the values less their slow part.
auto phase_means(const Array<double>& values, const Array<double>& times, double period,
                 std::size_t bins) {
  std::vector<double> means(bins);
  const double variance = released_if_long(values.size(), [&] {
    std::vector<double> rest(view(values).begin(), view(values).end());
    detail::SlowPart(view(times), period).remove_from(rest);
    return detail::phase_means(rest, view(times), period, means);
  });
  return std::pair{to_array(means), variance};
}

Array<double> without_line(const Array<double>& values, const Array<double>& times) {
  Array<double> rest = to_array(view(values));
  detail::remove_line({rest.mutable_data(), view(values).size()}, view(times));
  return rest;
}

auto tapered_slots(const Array<double>& values, const Array<double>& times, double width) {
  const auto [sums, energy] = released_if_long(
      values.size(), [&] { return detail::tapered_slots(view(values), view(times), width); });
  return std::pair{to_array(sums), energy};
}

auto power_floor(const Array<double>& power, std::size_t stride, const Array<double>& cycles,
                 std::uint16_t beyond, const Optional& spent) {
  using Level = detail::PowerFloor::Level;
  const detail::PowerFloor floor(view(power), stride, view(spent));
  std::vector<Level> levels;
  levels.reserve(cycles.size());
  for (const double place : view(cycles)) levels.push_back(floor.around(place, beyond));
  return std::pair{column(levels, &Level::power), column(levels, &Level::count)};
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
  module.def("phase_means", &phase_means);
  module.def("without_line", &without_line);
  module.def("tapered_slots", &tapered_slots);
  module.def("power_floor", &power_floor);
  module.def("best_comb",
             [](const Array<double>& ratios, double place, double reach, std::size_t harmonics) {
               return detail::best_comb(view(ratios), place, reach, harmonics);
             });
  module.def("add_cycle", &add_cycle, py::arg().noconvert(), py::arg(), py::arg(), py::arg());
}

}  // namespace dphmm::bindings
