// The models of several columns.
#include <cstddef>
#include <memory>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "convert.hpp"
#include "dphmm/models/mean_covariance.hpp"
#include "dphmm/tables/attribution.hpp"
#include "dphmm/tables/dependence.hpp"

namespace dphmm::bindings {
namespace {

/// A table's sums, which every model of a changing covariance on it shares.
class Rows {
 public:
  explicit Rows(const Array<double>& y) {
    detail::require(y.ndim() == 2, "y must have rows and columns");
    const Table table{view(y), static_cast<std::size_t>(y.shape(1))};
    rows_ = released([&] { return std::make_shared<const detail::RowSums>(table); });
  }

  [[nodiscard]] Index size() const { return rows_->size; }
  [[nodiscard]] auto noise() const { return to_array(rows_->noise); }

  [[nodiscard]] BoundModel model(const Array<double>& covariance, double covariance_weight,
                                 double mean_weight) const {
    const Values typical = view(covariance);
    return erase(MeanCovariance(
        rows_, {{typical.begin(), typical.end()}, {}, covariance_weight, mean_weight}));
  }

  /// Each regime's count and means, and the lower triangle of all their scatter, by rows.
  [[nodiscard]] auto moments(const Array<Index>& changepoints) const {
    const auto partition = detail::Partition::of(view(changepoints), size());
    std::vector<double> counts;
    std::vector<double> means;
    std::vector<double> within(detail::triangle(rows_->noise.size()));
    for (std::size_t i = 0; i < partition.regimes(); ++i) {
      const auto regime = rows_->sums(partition.edges[i], partition.edges[i + 1]);
      if (regime.count == 0) continue;
      counts.push_back(regime.count);
      means.insert(means.end(), regime.mean.begin(), regime.mean.end());
      for (std::size_t k = 0; k < within.size(); ++k) within[k] += regime.scatter[k];
    }
    return std::tuple{to_array(counts), to_array(means), to_array(within)};
  }

 private:
  std::shared_ptr<const detail::RowSums> rows_;
};

using BoundHistory = std::pair<std::vector<Index>, std::vector<Index>>;

/// Also each member's history.
std::pair<BoundModel, std::vector<BoundHistory>> together(
    const std::vector<const BoundModel*>& models, const Options& options) {
  detail::ProductModel::Members members;
  for (const BoundModel* model : models) members.push_back(model->model);
  const auto joined = released([&] { return detail::joined(std::move(members), options); });
  std::vector<BoundHistory> histories;
  for (const auto& [from, since] : joined.histories()) histories.emplace_back(from, since);
  return {erase(joined), histories};
}

/// A piece's column, its share, whether that column is a copy, and its values unless they are the
/// column's own.
using BoundPiece = std::tuple<std::size_t, double, bool, std::optional<Array<double>>>;

std::vector<BoundPiece> pieces(const std::vector<Array<double>>& arrays, Index block) {
  std::vector<detail::Column> columns;
  for (const auto& array : arrays) {
    detail::require(array.size() == arrays[0].size(), "the columns differ in length");
    columns.push_back(view(array));
  }
  detail::require(!columns.empty() && block > 0, "there must be a column, and a positive block");
  std::vector<std::pair<detail::Piece, std::vector<double>>> found;
  std::vector<bool> copies(columns.size(), false);
  released([&] {
    std::vector<detail::Piece> altered;
    for (const detail::Piece& piece : detail::Dependence(columns, block).pieces()) {
      if (piece.share == 0) copies[piece.column] = true;
      if (!piece.parents.empty() || (!altered.empty() && altered.back().column == piece.column)) {
        altered.push_back(piece);
      } else {
        found.emplace_back(piece, std::vector<double>());
      }
    }
    if (altered.empty()) return;
    std::vector<double> centres;
    centres.reserve(columns.size());
    for (const detail::Column column : columns) centres.push_back(detail::observed_mean(column));
    detail::for_pieces(columns, altered, centres, [&](const auto& piece, auto& values) {
      found.emplace_back(piece, std::move(values));
    });
  });
  std::vector<BoundPiece> result;
  for (auto& [piece, values] : found) {
    result.emplace_back(piece.column, piece.share, copies[piece.column],
                        values.empty() ? std::nullopt : std::optional(to_array(values)));
    values = {};
  }
  return result;
}

/// For each row of changes, the member's gain at each.
Array<double> gains(const BoundModel& self, const Array<Index>& changepoints) {
  detail::require(changepoints.ndim() == 2, "changepoints must have a row for each draw");
  const auto count = static_cast<std::size_t>(changepoints.shape(1));
  Array<double> result({changepoints.shape(0), changepoints.shape(1)});
  double* out = result.mutable_data();
  const auto all = view(changepoints);
  released([&] {
    detail::OwnedModel member = self.model;
    for (std::size_t first = 0; first < all.size(); first += count) {
      const auto shared = detail::Partition::of(all.subspan(first, count), member->size());
      if (first == 0) member->estimate_variance(shared);
      std::ranges::copy(detail::Attribution(*member, shared).gains, out + first);
    }
  });
  return result;
}

/// From gains as (draw, change, member): the probability that each moved, and their gain together.
std::pair<Array<double>, Array<double>> moved(const Array<double>& gains) {
  detail::require(gains.ndim() == 3, "gains must have draws, changes and members");
  const auto members = static_cast<std::size_t>(gains.shape(2));
  Array<double> each({gains.shape(0), gains.shape(1), gains.shape(2)});
  Array<double> together({gains.shape(0), gains.shape(1)});
  double* probabilities = each.mutable_data();
  double* totals = together.mutable_data();
  const Values all = view(gains);
  released([&] {
    const detail::SubsetPrior movers(members, true);
    for (std::size_t first = 0; first < all.size(); first += members) {
      std::ranges::copy(movers.probabilities(all.subspan(first, members)), probabilities + first);
      *totals++ = movers.gain(all.subspan(first, members));
    }
  });
  return {each, together};
}

}  // namespace

void bind_tables(py::module_& module) {
  py::class_<Rows>(module, "Rows")
      .def(py::init<const Array<double>&>())
      .def("__len__", &Rows::size)
      .def_property_readonly("noise", &Rows::noise)
      .def("model", &Rows::model)
      .def("moments", &Rows::moments);
  module.def("together", &together);
  module.def("pieces", &pieces);
  module.def("with_margins", [](const Array<bool>& gaps) {
    std::vector<char> left(view(gaps).begin(), view(gaps).end());
    detail::share_margins(left);
    Array<bool> result(gaps.size());
    std::ranges::copy(left, result.mutable_data());
    return result;
  });
  module.def("gains", &gains);
  module.def("moved", &moved);
}

}  // namespace dphmm::bindings
