#pragma once

#include "../base/hide_macros.inc"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numbers>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "../base/interruption.hpp"
#include "../base/require.hpp"
#include "../numerics/cholesky.hpp"
#include "../numerics/math.hpp"
#include "../numerics/noise.hpp"
#include "../random.hpp"
#include "../sums/moment_sums.hpp"
#include "../table.hpp"

namespace dphmm {
namespace detail {

/// The prefix sums of a table's complete rows, and the SD of each column's noise.
struct RowSums {
  explicit RowSums(const Table& y)
      : size(y.rows()), noise(noise_of(y)), sums(size, noise, [&y](Index t, auto& row) {
          std::copy_n(&y.values[static_cast<std::size_t>(t) * y.columns], y.columns, row.begin());
        }) {}

  static std::vector<double> noise_of(const Table& y) {
    std::vector<double> result(y.columns);
    for (std::size_t j = 0; j < y.columns; ++j) {
      result[j] = noise_sd(y.rows(), [&](Index t) { return y.at(t, j); });
    }
    return result;
  }

  Index size;
  std::vector<double> noise;
  MomentSums<dynamic> sums;
};

}  // namespace detail

struct MeanCovariancePriors {
  /// The typical one, in full. Default: each column's noise variance, and no correlation.
  std::vector<double> covariance{};
  /// Default: the means of the complete rows.
  std::vector<double> prior_mean{};
  /// How many rows the typical covariance is worth. Default: 2.
  std::optional<double> covariance_weight{};
  /// How many rows the prior mean is worth. Default: 1/4.
  std::optional<double> mean_weight{};
};

/// Rows are N(means, C), with both drawn afresh in each regime. For d columns, C is inverse-Wishart
/// with d - 1 + covariance_weight degrees of freedom and the scale covariance_weight * covariance,
/// and the means are N(prior_mean, C / mean_weight). A row with a missing cell is left out.
///
/// Parameters: the means, then the lower triangle of C by rows. Hyperparameters: covariance_weight,
/// mean_weight, and a factor on the covariance.
class MeanCovariance {
 public:
  using Statistics = detail::Moments<detail::dynamic>;

  explicit MeanCovariance(const Table& y, const MeanCovariancePriors& priors = {})
      : MeanCovariance(std::make_shared<const detail::RowSums>(y), priors) {}

  /// Models with different priors can share their sums.
  MeanCovariance(std::shared_ptr<const detail::RowSums> rows, const MeanCovariancePriors& priors)
      : size_(rows->size), width_(rows->noise.size()) {
    auto shared = std::make_shared<Shared>(std::move(rows));
    const Statistics all = shared->rows->sums(0, size_);
    detail::require(all.count > 0, "no row is complete");
    shared->centre = priors.prior_mean.empty() ? all.mean : priors.prior_mean;
    detail::require(shared->centre.size() == width_ && std::isfinite(detail::sum(shared->centre)),
                    "prior_mean needs a finite number for each column");
    if (!priors.covariance.empty()) {
      shared->typical = detail::packed_covariance(priors.covariance, width_);
    }
    std::vector<double> factor = shared->typical;
    shared->log_determinant = log_determinant(factor);
    shared_ = shared;
    set_hyperparameters(
        std::array{priors.covariance_weight.value_or(2), priors.mean_weight.value_or(0.25), 1.0});
  }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] std::size_t parameter_count() const { return width_ + detail::triangle(width_); }
  [[nodiscard]] Statistics statistics(Index start, Index end) const {
    return shared_->rows->sums(start, end);
  }

  [[nodiscard]] double log_marginal(const Statistics& regime) const {
    if (regime.count == 0) return 0;
    detail::Interruption::point(width_ * width_ * width_);
    const auto d = static_cast<double>(width_);
    double value = 0;
    detail::vectorized([&] {
      std::vector<double> scale = posterior_scale(regime);
      value = log_gammas(regime.count) - (freedom() + regime.count) / 2 * log_determinant(scale);
    });
    return value + constant_ -
           d / 2 *
               (regime.count * std::log(std::numbers::pi) + std::log1p(regime.count / values_[1]));
  }

  /// With L L' the posterior's scale and B B' a standard Wishart draw, C is (L B'^-1)(L B'^-1)'.
  void draw(const Statistics& regime, Rng& rng, std::span<double> parameters) const {
    using detail::triangle;
    std::vector<double> lower = posterior_scale(regime);
    detail::factorize(lower.data(), width_);
    std::vector<double> bartlett;
    std::vector<double> errors;
    for (std::size_t i = 0; i < width_; ++i) {
      for (std::size_t j = 0; j < i; ++j) bartlett.push_back(rng.normal());
      const double freedom_left = freedom() + regime.count - static_cast<double>(i);
      bartlett.push_back(std::sqrt(2 * rng.gamma(freedom_left / 2)));
      errors.push_back(rng.normal());
    }
    const double weight = values_[1] + regime.count;
    std::vector<double> root(width_ * width_, 0);
    for (std::size_t i = 0; i < width_; ++i) {
      double* row = &root[i * width_];
      std::copy_n(&lower[triangle(i)], i + 1, row);
      detail::solve_lower(bartlett.data(), {row, width_});
      parameters[i] = (values_[1] * shared_->centre[i] + regime.count * regime.mean[i]) / weight +
                      detail::dot(row, errors.data(), width_) / std::sqrt(weight);
      for (std::size_t j = 0; j <= i; ++j) {
        parameters[width_ + triangle(i) + j] = detail::dot(row, &root[j * width_], width_);
      }
    }
  }

  [[nodiscard]] double log_density(const Statistics& regime,
                                   std::span<const double> parameters) const {
    using detail::triangle;
    const auto covariance = parameters.subspan(width_);
    std::vector<double> lower(covariance.begin(), covariance.end());
    const double each = static_cast<double>(width_) * detail::log_two_pi + log_determinant(lower);
    double squares = 0;  // the trace of C^-1 times the scatter about the means
    std::vector<double> column(width_);
    for (std::size_t j = 0; j < width_; ++j) {
      for (std::size_t i = 0; i < width_; ++i) {
        column[i] =
            regime.scatter[triangle(std::max(i, j)) + std::min(i, j)] +
            regime.count * (regime.mean[i] - parameters[i]) * (regime.mean[j] - parameters[j]);
      }
      detail::solve_lower(lower.data(), column);
      detail::solve_upper(lower.data(), column);
      squares += column[j];
    }
    return -0.5 * (regime.count * each + squares);
  }

  [[nodiscard]] std::span<const double> hyperparameters() const { return values_; }

  void set_hyperparameters(std::span<const double> values) {
    detail::require(values.size() == values_.size(), "MeanCovariance has three hyperparameters");
    values_ = {detail::require_positive(values[0], "covariance_weight"),
               detail::require_positive(values[1], "mean_weight"),
               detail::require_positive(values[2], "the factor on the covariance")};
    const double log_scale = static_cast<double>(width_) * std::log(values_[0] * values_[2]);
    constant_ = freedom() / 2 * (shared_->log_determinant + log_scale) - log_gammas(0);
  }

 private:
  struct Shared {
    explicit Shared(std::shared_ptr<const detail::RowSums> summed) : rows(std::move(summed)) {
      for (std::size_t i = 0; i < rows->noise.size(); ++i) {
        typical.insert(typical.end(), i, 0.0);
        typical.push_back(detail::usable_square(rows->noise[i]));
      }
    }

    std::shared_ptr<const detail::RowSums> rows;
    std::vector<double> typical;
    std::vector<double> centre;
    double log_determinant = 0;
  };

  [[nodiscard]] double freedom() const { return static_cast<double>(width_ - 1) + values_[0]; }

  [[nodiscard]] double log_gammas(double count) const {
    double total = 0;
    for (std::size_t i = 0; i < width_; ++i) {
      total += detail::log_gamma((values_[0] + count + static_cast<double>(i)) / 2);
    }
    return total;
  }

  /// Leaves the Cholesky factor in `matrix`.
  double log_determinant(std::vector<double>& matrix) const {
    detail::factorize(matrix.data(), width_);
    double total = 0;
    for (std::size_t i = 0; i < width_; ++i) total += std::log(matrix[detail::triangle(i) + i]);
    return 2 * total;
  }

  [[nodiscard]] std::vector<double> posterior_scale(const Statistics& regime) const {
    const double pull = values_[1] * regime.count / (values_[1] + regime.count);
    const double weight = values_[0] * values_[2];
    std::vector<double> scale = regime.scatter;
    const double* centre = shared_->centre.data();
    for (std::size_t i = 0, entry = 0; i < width_; ++i) {
      const double lever = pull * (regime.mean[i] - centre[i]);
      for (std::size_t j = 0; j <= i; ++j, ++entry) {
        scale[entry] += weight * shared_->typical[entry] + lever * (regime.mean[j] - centre[j]);
      }
    }
    return scale;
  }

  Index size_;
  std::size_t width_;
  std::shared_ptr<const Shared> shared_;
  std::array<double, 3> values_{};
  double constant_ = 0;
};

}  // namespace dphmm

#include "../base/restore_macros.inc"
