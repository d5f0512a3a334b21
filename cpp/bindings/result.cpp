// A Result, as arrays.
#include "dphmm/result.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "convert.hpp"

namespace dphmm::bindings {
namespace {

/// A row for each chain.
template <class Out, class T>
Array<Out> stacked(const Result& result, std::vector<T> Trace::* member) {
  const std::size_t length = (result.chains.at(0).*member).size();
  Array<Out> array({result.chains.size(), length});
  Out* out = array.mutable_data();
  for (const Trace& chain : result.chains) {
    detail::require((chain.*member).size() == length, "the chains differ in length");
    for (const T value : chain.*member) *out++ = static_cast<Out>(value);
  }
  return array;
}

py::array offsets(const Result& result) {
  const bool narrow = std::ranges::all_of(result.chains, [](const Trace& chain) {
    return std::in_range<std::int16_t>(chain.offsets.back());
  });
  if (narrow) return stacked<std::int16_t>(result, &Trace::offsets);
  return stacked<std::int64_t>(result, &Trace::offsets);
}

/// The fields of Python's Shared.
py::tuple hyperparameters(const Result& result) {
  const std::size_t draws = result.chains.at(0).size();
  const Values last = result.chains[0].hyperparameters_of(draws - 1);
  const std::size_t width = last.size();
  std::vector<std::size_t> moving;
  for (std::size_t place = 0; place < width; ++place) {
    const auto moves = [&](const Trace& chain) {
      detail::require(chain.size() == draws, "the chains differ in length");
      for (std::size_t draw = 0; draw < draws; ++draw) {
        if (chain.hyperparameters[draw * width + place] != last[place]) return true;
      }
      return false;
    };
    if (std::ranges::count_if(result.chains, moves) > 0) moving.push_back(place);
  }
  Array<double> moves({result.chains.size(), draws, moving.size()});
  for (std::size_t i = 0; i < moving.size(); ++i) {
    double* const out = moves.mutable_data() + i;
    for (std::size_t chain = 0; chain < result.chains.size(); ++chain) {
      const double* const values = &result.chains[chain].hyperparameters[moving[i]];
      for (std::size_t draw = 0; draw < draws; ++draw) {
        out[(chain * draws + draw) * moving.size()] = values[draw * width];
      }
    }
  }
  return py::make_tuple(to_array(last), py::tuple(py::cast(moving)), moves);
}

/// A view keeps all of the result alive, which only pays where the boundaries are most of it.
std::vector<Array<Index>> boundaries(const py::object& result) {
  std::vector<Array<Index>> arrays;
  for (const Trace& chain : result.cast<const Result&>().chains) {
    const bool many = chain.boundaries.size() >= 32 * chain.size();
    arrays.push_back(to_array(chain.boundaries, many ? py::handle(result) : py::handle()));
  }
  return arrays;
}

}  // namespace

void bind_result(py::module_& module) {
  py::class_<ExactProbabilities>(module, "ExactProbabilities")
      .def_property_readonly("change", viewing(&ExactProbabilities::change))
      .def_property_readonly("count", viewing(&ExactProbabilities::count))
      .def_property_readonly("ordinal", viewing(&ExactProbabilities::ordinal));
  const auto places = [](Index Change::* member) {
    return
        [member](const Result& result) { return column_of<std::int64_t>(result.changes, member); };
  };
  const auto draws = [](std::vector<double> Trace::* member) {
    return [member](const Result& result) { return stacked<double>(result, member); };
  };
  py::class_<Result>(module, "Result")
      .def_property_readonly("index", places(&Change::index))
      .def_property_readonly(
          "probability",
          [](const Result& result) { return column(result.changes, &Change::probability); })
      .def_property_readonly("lower", places(&Change::lower))
      .def_property_readonly("upper", places(&Change::upper))
      .def_property_readonly("boundaries", &boundaries)
      .def_property_readonly("offsets", &offsets)
      .def_property_readonly("alpha", draws(&Trace::alpha))
      .def_property_readonly("beta", draws(&Trace::beta))
      .def_property_readonly("log_posterior", draws(&Trace::log_posterior))
      .def_property_readonly("hyperparameters", &hyperparameters)
      .def_readonly("exact", &Result::exact)
      .def_readonly("log_evidence", &Result::log_evidence)
      .def_readonly("draws_without_mode", &Result::draws_without_mode);
}

}  // namespace dphmm::bindings
