#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "../base/vectorize.hpp"
#include "any_model.hpp"
#include "concentrations.hpp"
#include "length_prior.hpp"
#include "memo.hpp"
#include "partition.hpp"

namespace dphmm::detail {

/// The posterior of a partition: a product of one score per regime, its marginal likelihood times
/// the probability of its length.
class Target {
 public:
  Target(const AnyModel& model, const Options& options)
      : model_(model),
        concentrations_(Concentrations::resolve(options, model.size())),
        lengths_(concentrations_.lengths()),
        size_(model.size()),
        min_length_(options.min_length) {
    require(model.proper() || options.method == Method::boundary,
            R"(a Jeffreys prior on the variance is improper, and needs method "boundary")");
    require(!model.depends_on_edges() || options.method == Method::mcmc ||
                options.method == Method::exact,
            R"(methods "boundary" and "chib" cannot fit a trend, jumps or correlated noise, nor )"
            R"(columns that may sit a change out: use "mcmc" or "exact")");
    require(concentrations_.in_range(), "alpha must lie in 1e-100..1e30, beta in 1e-100..1e12");
  }

  AnyModel& model() { return *model_; }
  [[nodiscard]] const AnyModel& model() const { return *model_; }
  [[nodiscard]] const Concentrations& concentrations() const { return concentrations_; }
  [[nodiscard]] const LengthPrior& lengths() const { return lengths_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index min_length() const { return min_length_; }
  [[nodiscard]] bool learns_anything() const {
    return concentrations_.learned() || model_->learns_variance();
  }

  void set_concentrations(const Concentrations& concentrations) {
    if (concentrations.alpha.value == lengths_.alpha() &&
        concentrations.beta.value == lengths_.beta()) {
      return;
    }
    set_concentrations(concentrations, concentrations.lengths());
  }

  /// For a caller that already has their lengths().
  void set_concentrations(const Concentrations& concentrations, const LengthPrior& lengths) {
    concentrations_ = concentrations;
    lengths_ = lengths;
    tabulated_ = -1;
  }

  /// Has the prior of lengths up to `longest` looked up, until alpha or beta is next set.
  void tabulate(std::size_t longest) {
    constexpr std::size_t most = 4096;  // more would crowd the cache
    tabulated_ = static_cast<Index>(std::min({longest, most, static_cast<std::size_t>(size_)}));
    table_ = std::make_shared<const std::vector<double>>(lengths_.table(tabulated_));
  }

  /// Until forget(), the model must stay as it is, and only one thread may score with this target.
  void remember(std::size_t regimes) { memo_.emplace(regimes); }
  void forget() { memo_.reset(); }

  [[nodiscard]] double score(Index start, Index end) const {
    if (end - start < min_length_) return -infinity;
    if (!memo_) return model_->log_marginal(start, end) + log_length(start, end);
    double value = 0;
    scores(&start, &end, {&value, 1});
    return value;
  }

  void log_marginals(const Index* starts, const Index* ends, std::span<double> out) const {
    if (memo_) {
      memo_->log_marginals(*model_, starts, ends, out);
    } else {
      model_->log_marginals(starts, ends, out);
    }
  }

  /// out[i] = score(starts[i], ends[i]), but not checked against min_length().
  void scores(const Index* starts, const Index* ends, std::span<double> out) const {
    log_marginals(starts, ends, out);
    if (out.size() < 4) {
      for (std::size_t i = 0; i < out.size(); ++i) out[i] += log_length(starts[i], ends[i]);
      return;
    }
    vectorized([=, this] { add_lengths(starts, ends, out); });
  }

  void scores(const Partition& partition, std::vector<double>& out) const {
    out.resize(partition.regimes());
    scores(partition.edges.data(), partition.edges.data() + 1, out);
  }

  /// The log posterior, less the scores of the regimes.
  [[nodiscard]] double log_shared() const {
    return model_->log_constant() + model_->variance().log_prior() + concentrations_.log_prior();
  }

 private:
  [[nodiscard, gnu::noinline]] double log_length(Index start, Index end) const {
    if (end - start <= tabulated_) return (*table_)[LengthPrior::place(end - start, end < size_)];
    return end == size_ ? lengths_.running(end - start) : lengths_.finished(end - start);
  }

  DPHMM_INLINE void add_lengths(const Index* starts, const Index* ends,
                                std::span<double> out) const {
    const Index n = size_;
    Index shortest = n;
    Index longest = 0;
    for (std::size_t i = 0; i < out.size(); ++i) {
      shortest = std::min(shortest, ends[i] - starts[i]);
      longest = std::max(longest, ends[i] - starts[i]);
    }
    if (longest <= tabulated_) {
      const double* const table = table_->data();
      for (std::size_t i = 0; i < out.size(); ++i) {
        out[i] += table[LengthPrior::place(ends[i] - starts[i], ends[i] < n)];
      }
      return;
    }
    const LengthPrior lengths = lengths_;
    const auto least = static_cast<Index>(std::clamp<double>(lengths.series_from() + 1, 0, n + 1));
    for (std::size_t i = 0; i < out.size(); ++i) {
      const double term = lengths.by_series(ends[i] - starts[i], ends[i] < n);
      out[i] += ends[i] - starts[i] >= least ? term : 0;
    }
    if (shortest >= least) return;
    for (std::size_t i = 0; i < out.size(); ++i) {
      if (ends[i] - starts[i] < least) out[i] += log_length(starts[i], ends[i]);
    }
  }

  OwnedModel model_;
  Concentrations concentrations_;
  LengthPrior lengths_;
  Index size_;
  Index min_length_;
  std::shared_ptr<const std::vector<double>> table_;
  Index tabulated_ = -1;
  mutable std::optional<Memo> memo_;
};

/// Regimes collected to be scored together.
class Batch {
 public:
  Batch() {
    constexpr std::size_t usual_size = 64;
    for (auto* edges : {&starts_, &ends_}) edges->reserve(usual_size);
  }

  void clear() {
    starts_.clear();
    ends_.clear();
  }

  void add(Index start, Index end) {
    starts_.push_back(start);
    ends_.push_back(end);
  }

  std::span<double> scores(const Target& target) {
    values_.resize(starts_.size());
    target.scores(starts_.data(), ends_.data(), values_);
    return values_;
  }

  std::span<double> log_marginals(const Target& target) {
    values_.resize(starts_.size());
    target.model().log_marginals(starts_.data(), ends_.data(), values_);
    return values_;
  }

 private:
  std::vector<Index> starts_;
  std::vector<Index> ends_;
  std::vector<double> values_;
};

}  // namespace dphmm::detail
