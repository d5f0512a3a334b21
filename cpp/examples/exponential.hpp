#pragma once

#include <cmath>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <memory>
#include <span>
#include <vector>

/// Waiting times are Exponential(lambda), and each regime's lambda is Gamma(shape, rate).
class Exponential {
 public:
  struct Statistics {
    dphmm::Index count;
    double time;
  };

  Exponential(std::span<const double> waits, double shape, double rate)
      : shape_(shape), rate_(rate) {
    auto sums = std::make_shared<Sums>();
    for (std::size_t t = 0; t < waits.size(); ++t) {
      sums->time.push_back(sums->time.back() + waits[t]);
      sums->log_rising.push_back(sums->log_rising.back() +
                                 std::log(shape + static_cast<double>(t)));
    }
    sums_ = sums;
  }

  [[nodiscard]] std::size_t size() const { return sums_->time.size() - 1; }
  [[nodiscard]] static std::size_t parameter_count() { return 1; }

  [[nodiscard]] Statistics statistics(dphmm::Index start, dphmm::Index end) const {
    return {end - start, sums_->time[end] - sums_->time[start]};
  }

  [[nodiscard]] double log_marginal(const Statistics& regime) const {
    return sums_->log_rising[regime.count] + shape_ * std::log(rate_) -
           (shape_ + regime.count) * std::log(rate_ + regime.time);
  }

  void draw(const Statistics& regime, dphmm::Rng& rng, std::span<double> parameters) const {
    parameters[0] = rng.gamma(shape_ + regime.count) / (rate_ + regime.time);
  }

  [[nodiscard]] static double log_density(const Statistics& regime,
                                          std::span<const double> parameters) {
    return regime.count * std::log(parameters[0]) - parameters[0] * regime.time;
  }

 private:
  struct Sums {
    std::vector<double> time{0};
    /// log Gamma(shape + k) - log Gamma(shape). A table, as std::lgamma is not thread-safe.
    std::vector<double> log_rising{0};
  };

  std::shared_ptr<const Sums> sums_;  ///< Shared, as each chain copies the model.
  double shape_;
  double rate_;
};

static_assert(dphmm::Model<Exponential>);
