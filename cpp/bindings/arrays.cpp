// Passes over plain arrays, for which NumPy would take several.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "convert.hpp"

namespace dphmm::bindings {
namespace {

/// The largest absolute value, or NaN if every value is.
double magnitude(const Array<double>& array) {
  const Values values = view(array);
  double largest = 0;
  released_if_long(array.size() / 64, [&] {
    detail::vectorized([&] {
      std::array<double, 256> tops;
      const std::size_t lanes = std::min(tops.size(), values.size());
      std::fill_n(tops.begin(), lanes, -1.0);
      for (std::size_t first = 0; first < values.size(); first += lanes) {
        const Values block = values.subspan(first, std::min(lanes, values.size() - first));
        for (std::size_t i = 0; i < block.size(); ++i) {
          const double size = std::abs(block[i]);
          tops[i] = size > tops[i] ? size : tops[i];
        }
      }
      largest = detail::greatest({tops.data(), lanes});
    });
  });
  return largest >= 0 ? largest : detail::not_a_number;
}

/// Gelman and Rubin's R-hat of the first and last halves of each row of (chain, draw).
double split_r_hat(const Array<double>& draws) {
  detail::require(draws.ndim() == 2 && draws.shape(0) >= 1 && draws.shape(1) >= 4,
                  "R-hat needs a chain of four draws");
  const auto whole = static_cast<std::size_t>(draws.shape(1));
  const std::size_t length = whole / 2;
  const auto n = static_cast<double>(length);
  std::vector<double> means;
  double within = 0;
  for (std::size_t half = 0; half < 2 * static_cast<std::size_t>(draws.shape(0)); ++half) {
    const Values values =
        view(draws).subspan(half / 2 * whole + half % 2 * (whole - length), length);
    double total = 0;
    double squares = 0;
    for (const double value : values) {
      const double offset = value - values[0];  // exactly 0 for a constant chain
      total += offset;
      squares += offset * offset;
    }
    means.push_back((values[0] - view(draws)[0]) + total / n);
    within += (squares - total * total / n) / (n - 1);
  }
  const auto count = static_cast<double>(means.size());
  const double centre = detail::sum(means) / count;
  double between = 0;
  for (const double mean : means) between += detail::square(mean - centre) / (count - 1);
  if (within <= 0) return between <= 0 ? 1 : detail::infinity;
  return std::sqrt((n - 1) / n + between / (within / count));
}

}  // namespace

void bind_arrays(py::module_& module) {
  module.def("magnitude", &magnitude);
  module.def("split_r_hat", &split_r_hat);
}

}  // namespace dphmm::bindings
