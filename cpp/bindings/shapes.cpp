// Changes of shape.
#include <cstddef>
#include <cstdint>
#include <tuple>
#include <utility>
#include <vector>

#include "convert.hpp"
#include "dphmm/shapes/tempered.hpp"
#include "dphmm/shapes/windows.hpp"

namespace dphmm::bindings {
namespace {

Array<std::uint8_t> window_symbols(const Array<double>& y, std::size_t width, std::size_t kinds) {
  const Values values = view(y);
  return to_array(released([&] { return detail::Windows(values, width).symbols(kinds); }));
}

/// Symbols, their windows' reach, and their weight.
using BoundRow = std::tuple<Array<std::uint8_t>, Index, double>;

BoundModel tempered_symbols(const std::vector<BoundRow>& given, std::size_t symbols,
                            const Array<double>& prices) {
  const Values at_starts = view(prices);
  return released([&] {
    std::vector<detail::SymbolRow> rows;
    rows.reserve(given.size());
    for (const auto& [y, reach, weight] : given) rows.emplace_back(view(y), symbols, reach, weight);
    return erase(detail::TemperedSymbols(std::move(rows), at_starts));
  });
}

}  // namespace

void bind_shapes(py::module_& module) {
  module.def("window_symbols", &window_symbols);
  module.def("tempered_symbols", &tempered_symbols);
}

}  // namespace dphmm::bindings
