#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstddef>
#include <iterator>
#include <optional>
#include <span>
#include <tuple>
#include <vector>

#include "dphmm/noise.hpp"
#include "dphmm/target/any_model.hpp"
#include "gil.hpp"

namespace dphmm::bindings {

/// What a row or a regime of a linear model costs, as a multiple of a narrow model's.
inline py::ssize_t relative_cost(std::size_t columns) {
  return 1 + static_cast<py::ssize_t>(columns * columns / 16);
}

/// One Python class serves every model.
struct BoundModel {
  detail::OwnedModel model;
  std::vector<double> origin;  ///< Of a linear model's columns.
};

template <Model M>
BoundModel erase(const M& model) {
  BoundModel bound{detail::OwnedModel(detail::Erased<M>(model)), {}};
  if constexpr (requires { model.origin(); }) {
    bound.origin.assign(model.origin().begin(), model.origin().end());
  }
  return bound;
}

void bind_arrays(py::module_& module);
void bind_background(py::module_& module);
void bind_models(py::module_& module);
void bind_monitor(py::module_& module);
void bind_regimes(py::module_& module);
void bind_result(py::module_& module);
void bind_shapes(py::module_& module);
void bind_structural(py::module_& module);
void bind_tables(py::module_& module);

using Values = std::span<const double>;
template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Number = std::optional<double>;

template <class T>
std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

inline Values view(const std::optional<Array<double>>& array) {
  return array ? view(*array) : Values{};
}

/// The fields of a Noise.
using BoundNoise =
    std::tuple<double, double, std::optional<Array<double>>, std::optional<Array<double>>>;

inline Noise view(const BoundNoise& noise) {
  const auto& [persistence, wander, times, factors] = noise;
  return {persistence, wander, view(times), view(factors)};
}

/// A copy, or a view that keeps `owner` alive.
template <class Range>
auto to_array(const Range& values, py::handle owner = {}) {
  return Array<typename Range::value_type>(std::ssize(values), values.data(), owner);
}

template <class Owner, class T>
auto viewing(std::vector<T> Owner::* member) {
  return [member](const py::object& self) {
    return to_array(self.cast<const Owner&>().*member, self);
  };
}

template <class Out, class Item, class T>
Array<Out> column_of(const std::vector<Item>& items, T Item::* member) {
  Array<Out> array(std::ssize(items));
  Out* out = array.mutable_data();
  for (const Item& item : items) *out++ = item.*member;
  return array;
}

template <class Item, class T>
Array<T> column(const std::vector<Item>& items, T Item::* member) {
  return column_of<T>(items, member);
}

}  // namespace dphmm::bindings
