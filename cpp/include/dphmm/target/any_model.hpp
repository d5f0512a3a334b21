#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>

#include "../base/lanes.hpp"
#include "../base/vectorize.hpp"
#include "../model.hpp"
#include "../prior.hpp"
#include "partition.hpp"

namespace dphmm {
class Normal;
template <bool Trend>
class InNoise;
}  // namespace dphmm

namespace dphmm::detail {

class ProductModel;

/// A model with its type hidden, and its optional members filled in. The samplers are written
/// against this, so they compile once; they score regimes in batches, so the calls cost little.
class AnyModel {
 public:
  AnyModel() = default;
  AnyModel(const AnyModel&) = delete;
  AnyModel& operator=(const AnyModel&) = delete;
  virtual ~AnyModel() = default;
  [[nodiscard]] virtual std::unique_ptr<AnyModel> clone() const = 0;

  [[nodiscard]] virtual Index size() const = 0;
  [[nodiscard]] virtual std::size_t parameter_count() const = 0;
  [[nodiscard]] virtual double log_marginal(Index start, Index end) const = 0;
  /// out[i] = log_marginal(starts[i], ends[i]), in vector instructions.
  virtual void log_marginals(const Index* starts, const Index* ends,
                             std::span<double> out) const = 0;
  virtual void draw(Index start, Index end, Rng& rng, std::span<double> parameters) const = 0;
  /// draw() for each regime, into one after another's parameters.
  virtual void draw_each(std::span<const Index> starts, std::span<const Index> ends, Rng& rng,
                         std::span<double> parameters) const = 0;
  [[nodiscard]] virtual double log_density(Index start, Index end,
                                           std::span<const double> parameters) const = 0;

  /// The part of the log likelihood that no partition affects.
  [[nodiscard]] virtual double log_constant() const = 0;
  /// False under an improper prior, where the number of changes has no posterior.
  [[nodiscard]] virtual bool proper() const = 0;
  /// Whether a regime's prior or density depends on where it begins and ends. Its boundaries then
  /// cannot be drawn from the densities of single points.
  [[nodiscard]] virtual bool depends_on_edges() const = 0;
  /// The finest tiles that the search scans on a long series.
  [[nodiscard]] virtual Index search_step() const = 0;
  /// What a scan found, if the model has had one.
  [[nodiscard]] virtual std::span<const Index> candidates() const = 0;

  [[nodiscard]] virtual std::span<const double> hyperparameters() const = 0;
  virtual void set_hyperparameters(std::span<const double> values) = 0;

  /// The variance that all regimes share. The rest of these apply only if it has a prior, and it is
  /// then the first hyperparameter.
  [[nodiscard]] virtual Quantity variance() const = 0;
  [[nodiscard]] virtual double log_variance_sd() const = 0;
  virtual void set_variance(double variance) = 0;
  virtual void draw_variance(const Partition& partition, Rng& rng) = 0;
  virtual void estimate_variance(const Partition& partition) = 0;
  /// Each regime's sum of squares about its average.
  virtual void scatters(const Index* starts, const Index* ends, std::span<double> out) const = 0;
  /// log_marginals(), each regime under a variance of its own, given by its inverse.
  virtual void log_marginals_at(const Index* starts, const Index* ends, const double* precisions,
                                const double* log_precisions, std::span<double> out) const = 0;

  [[nodiscard]] bool learns_variance() const { return variance().prior.has_value(); }

  /// Roughly what a score costs, as a multiple of a simple model's.
  [[nodiscard]] std::size_t cost() const { return std::max<std::size_t>(parameter_count() / 4, 1); }
};

template <Model M>
class alignas(cache_line) Erased final : public AnyModel {
  /// Only Normal shares a variance and has a kernel of its own, both through private members.
  static constexpr bool is_normal = std::derived_from<M, Normal>;
  static constexpr bool has_members = std::derived_from<M, ProductModel>;

 public:
  explicit Erased(M model) : model_(std::move(model)) {
    checked_length(static_cast<std::size_t>(model_.size()));
  }

  [[nodiscard]] std::unique_ptr<AnyModel> clone() const override {
    return std::make_unique<Erased>(model_);
  }

  [[nodiscard]] Index size() const override { return static_cast<Index>(model_.size()); }
  [[nodiscard]] std::size_t parameter_count() const override { return model_.parameter_count(); }

  [[nodiscard]] double log_marginal(Index start, Index end) const override {
    return model_.log_marginal(model_.statistics(start, end));
  }

  void log_marginals(const Index* starts, const Index* ends, std::span<double> out) const override {
    if constexpr (is_normal) {
      // The general way gets past each place where the model's own kernel stops.
      constexpr std::size_t detour = 128;
      for (std::size_t done = 0;; done += detour) {
        done += model_.fast_log_marginals(starts + done, ends + done, out.subspan(done));
        if (done == out.size()) return;
        const auto part = out.subspan(done, std::min(detour, out.size() - done));
        vectorized([=, this] { gather_then_score(starts + done, ends + done, part); });
        if (part.size() < detour) return;
      }
    } else if constexpr (has_members) {
      model_.score_regimes(starts, ends, out);
    } else if constexpr (std::is_trivially_copyable_v<typename M::Statistics>) {
      vectorized([=, this] { gather_then_score(starts, ends, out); });
    } else {
      for (std::size_t i = 0; i < out.size(); ++i) out[i] = log_marginal(starts[i], ends[i]);
    }
  }

  void draw(Index start, Index end, Rng& rng, std::span<double> parameters) const override {
    model_.draw(model_.statistics(start, end), rng, parameters);
  }

  void draw_each(std::span<const Index> starts, std::span<const Index> ends, Rng& rng,
                 std::span<double> parameters) const override {
    if constexpr (std::same_as<M, Normal>) {
      model_.draw_means(starts.data(), ends.data(), rng, parameters);
    } else {
      gather_then_draw(starts, ends, rng, parameters);
    }
  }

  [[nodiscard]] double log_density(Index start, Index end,
                                   std::span<const double> parameters) const override {
    return model_.log_density(model_.statistics(start, end), parameters);
  }

  [[nodiscard]] double log_constant() const override {
    if constexpr (requires { model_.log_constant(); }) return model_.log_constant();
    return 0;
  }

  [[nodiscard]] bool proper() const override {
    if constexpr (requires { model_.proper(); }) return model_.proper();
    return true;
  }

  [[nodiscard]] bool depends_on_edges() const override {
    if constexpr (requires { model_.depends_on_edges(); }) {
      return model_.depends_on_edges();
    }
    return false;
  }

  [[nodiscard]] Index search_step() const override {
    if constexpr (has_members) return model_.finest_step();
    if constexpr (requires { M::search_step; }) return M::search_step;
    return 8;
  }

  [[nodiscard]] std::span<const Index> candidates() const override {
    if constexpr (has_members) return model_.candidates();
    return {};
  }

  [[nodiscard]] std::span<const double> hyperparameters() const override {
    if constexpr (HasHyperparameters<M>) return model_.hyperparameters();
    return {};
  }

  void set_hyperparameters(std::span<const double> values) override {
    require(values.size() == hyperparameters().size(), "wrong number of hyperparameters");
    if constexpr (HasHyperparameters<M>) model_.set_hyperparameters(values);
  }

  [[nodiscard]] Quantity variance() const override {
    if constexpr (is_normal) return model_.variance();
    return {1, {}};
  }

  [[nodiscard]] double log_variance_sd() const override {
    if constexpr (is_normal) return model_.log_variance_sd();
    return 0;
  }

  void set_variance([[maybe_unused]] double variance) override {
    if constexpr (is_normal) model_.set_variance(variance);
  }

  void draw_variance([[maybe_unused]] const Partition& partition,
                     [[maybe_unused]] Rng& rng) override {
    if constexpr (is_normal) model_.draw_variance(partition, rng);
  }

  void estimate_variance([[maybe_unused]] const Partition& partition) override {
    if constexpr (is_normal) model_.estimate_variance(partition);
  }

  void scatters([[maybe_unused]] const Index* starts, [[maybe_unused]] const Index* ends,
                [[maybe_unused]] std::span<double> out) const override {
    if constexpr (is_normal) model_.scatters(starts, ends, out);
  }

  void log_marginals_at([[maybe_unused]] const Index* starts, [[maybe_unused]] const Index* ends,
                        [[maybe_unused]] const double* precisions,
                        [[maybe_unused]] const double* log_precisions,
                        [[maybe_unused]] std::span<double> out) const override {
    if constexpr (is_normal) model_.log_marginals_at(starts, ends, precisions, log_precisions, out);
  }

 private:
  /// In two loops, so that the regimes' sums are waited for together.
  void gather_then_draw(std::span<const Index> starts, std::span<const Index> ends, Rng& rng,
                        std::span<double> parameters) const {
    constexpr std::size_t batch = 16;
    const std::size_t width = parameter_count();
    std::array<typename M::Statistics, batch> statistics;
    for (std::size_t first = 0; first < starts.size(); first += batch) {
      const std::size_t size = std::min(batch, starts.size() - first);
      for (std::size_t i = 0; i < size; ++i) {
        statistics[i] = model_.statistics(starts[first + i], ends[first + i]);
      }
      for (std::size_t i = 0; i < size; ++i) {
        model_.draw(statistics[i], rng, parameters.subspan((first + i) * width, width));
      }
    }
  }

  void gather_then_score(const Index* starts, const Index* ends, std::span<double> out) const {
    using Statistics = typename M::Statistics;
    const auto each = [&](const auto& score) { gather_then(starts, ends, out, score); };
    // A branch within the loop would not vectorise.
    if constexpr (std::same_as<M, InNoise<false>> || std::same_as<M, InNoise<true>>) {
      if (model_.known_variance_) {
        each([this](const Statistics& s) { return model_.template marginal<true>(s); });
      } else {
        each([this](const Statistics& s) { return model_.template marginal<false>(s); });
      }
    } else {
      each([this](const Statistics& s) { return model_.log_marginal(s); });
    }
  }

  /// Two loops, because the second can use vector instructions and the first cannot.
  template <class Score>
  void gather_then(const Index* starts, const Index* ends, std::span<double> out,
                   const Score& score) const {
    constexpr std::size_t batch = 64;
    Lanes<typename M::Statistics, batch> statistics;
    std::array<double, batch> values;
    for (std::size_t first = 0; first < out.size(); first += batch) {
      const std::size_t size = std::min(batch, out.size() - first);
      // A short vector takes no longer than one regime alone, so the last is repeated to fill it.
      const std::size_t padded = size == 1 ? 1 : (size + 3) / 4 * 4;
      for (std::size_t i = 0; i < padded; ++i) {
        const std::size_t regime = first + std::min(i, size - 1);
        statistics.set(i, model_.statistics(starts[regime], ends[regime]));
      }
      for (std::size_t i = 0; i < padded; ++i) values[i] = score(statistics[i]);
      std::copy_n(values.begin(), size, &out[first]);
    }
  }

  M model_;
};

/// Owns a model, and copies it when copied.
class OwnedModel {
 public:
  explicit OwnedModel(const AnyModel& model) : model_(model.clone()) {}
  OwnedModel(const OwnedModel& other) : OwnedModel(*other) {}
  OwnedModel(OwnedModel&&) = default;
  OwnedModel& operator=(OwnedModel other) noexcept {
    std::swap(model_, other.model_);
    return *this;
  }
  ~OwnedModel() = default;

  AnyModel& operator*() const { return *model_; }
  AnyModel* operator->() const { return model_.get(); }

 private:
  std::unique_ptr<AnyModel> model_;
};

}  // namespace dphmm::detail
