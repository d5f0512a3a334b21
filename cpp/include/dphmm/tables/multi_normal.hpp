#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "../models/normal.hpp"
#include "../table.hpp"
#include "attribution.hpp"
#include "dependence.hpp"
#include "product_model.hpp"

namespace dphmm {

struct MultiNormalPriors {
  /// In full. Default: estimated from differences between rows.
  std::vector<double> covariance{};
  /// Default: the means of the columns.
  std::vector<double> prior_mean{};
  /// Of each column's mean, given the earlier ones. Default: as for Normal.
  std::vector<double> prior_variance{};
};

/// Rows are N(means, covariance), with one covariance for the table. A change shifts the means of
/// some columns, and the rest sit it out.
///
/// Each column is scored given the earlier ones that it is correlated with. Where one of those is
/// missing, the cell is scored given others if the covariance is estimated, and else left out.
///
/// Its parameters are the levels of those independent pieces, and it has no hyperparameters.
class MultiNormal : public detail::ProductModel {
 public:
  /// This searches the table, on `threads` threads. 0 is one per core.
  explicit MultiNormal(const Table& y, const MultiNormalPriors& priors = {}, int threads = 0)
      : ProductModel(detail::joined(members_of(y, priors), {.threads = threads})) {}

 private:
  static std::optional<double> entry(const std::vector<double>& given, std::size_t j) {
    return given.empty() ? std::nullopt : std::optional(given[j]);
  }

  static Members members_of(const Table& y, const MultiNormalPriors& priors) {
    const Index n = y.rows();
    const std::size_t width = y.columns;
    for (const auto* given : {&priors.prior_mean, &priors.prior_variance}) {
      detail::require(given->empty() || given->size() == width,
                      "prior_mean and prior_variance need a number for each column");
    }
    std::vector<std::vector<double>> copies(width, std::vector<double>(n));
    for (Index t = 0; t < n; ++t) {
      for (std::size_t j = 0; j < width; ++j) {
        copies[j][t] = y.at(t, j);
        if (std::isinf(copies[j][t])) detail::reject_at("an infinite value", t);
      }
    }
    const std::vector<detail::Column> columns(copies.begin(), copies.end());
    std::vector<double> centres(width);
    for (std::size_t j = 0; j < width; ++j) {
      centres[j] = entry(priors.prior_mean, j).value_or(detail::observed_mean(columns[j]));
    }
    const bool known = !priors.covariance.empty();
    const auto pieces =
        known ? detail::pieces_given(detail::packed_covariance(priors.covariance, width), width)
              : detail::Dependence(columns, 1).pieces();
    Members members;
    const auto add = [&](const detail::Piece& piece, const std::vector<double>& values) {
      const std::size_t j = piece.column;
      NormalPriors own{{}, entry(priors.prior_mean, j), entry(priors.prior_variance, j)};
      if (known) own.variance = piece.share * priors.covariance[j * width + j];
      members.emplace_back(detail::Erased(Normal(values, own)));
    };
    detail::for_pieces(columns, pieces, centres, add);
    return members;
  }
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
