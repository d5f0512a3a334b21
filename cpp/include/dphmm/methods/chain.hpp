#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "../moves/shift.hpp"
#include "../moves/split.hpp"
#include "../random.hpp"
#include "../target/draw.hpp"
#include "../target/target.hpp"
#include "../trace.hpp"

namespace dphmm::detail {

/// What every kind of chain has.
class alignas(cache_line) Chain {
 public:
  Chain(Target start, Partition partition, Rng stream)
      : target(std::move(start)), state{std::move(partition), {}}, rng(stream) {
    // Unused room keeps the next chain's arrays off the cache lines that this one writes.
    state.partition.edges.reserve(state.partition.edges.size() + cache_line);
    state.scores.reserve(state.partition.edges.size() + cache_line);
    rescore();
  }
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;
  virtual ~Chain() = default;

  virtual void sweep(bool warming_up) = 0;

  virtual void set_hyperparameters(std::span<const double> values) {
    target.model().set_hyperparameters(values);
    rescore();
  }

  void rescore() { target.scores(state.partition, state.scores); }

  /// For a posterior that no lattice describes, with about so many changes whatever the state is.
  void move_locally(std::size_t changes) {
    shift_by_steps(target, state, 1, rng);
    shift_by_steps(target, state, 1, rng);
    for (std::size_t i = 0; i <= changes / 2; ++i) split_or_merge(target, state, rng);
  }

  [[nodiscard]] virtual Draw draw() const {
    return Draw::of(target, state.partition.changepoints(),
                    sum(state.scores) + target.log_shared());
  }

  /// After a sweep, draw() alone is up to date until this is called.
  virtual void settle() {}

  Target target;
  State state;
  Rng rng;
  Trace trace;
  /// False when the last sweep was to set alpha and beta to a mode, and there was none.
  bool found_mode = true;
  /// The part of a pass that the sweeps so far have called for, and that has not been made.
  double owed = 0;
};

/// The parameters of each regime, for the samplers that do not integrate them out.
class RegimeParameters {
 public:
  /// Keeps the previous draws of as many regimes as there are.
  void draw(const AnyModel& model, const Partition& partition, Rng& rng) {
    width_ = model.parameter_count();
    values_.resize(partition.regimes() * width_, not_a_number);
    for (std::size_t i = 0; i < partition.regimes(); ++i) {
      model.draw(partition.edges[i], partition.edges[i + 1], rng, (*this)[i]);
    }
  }

  std::span<double> operator[](std::size_t regime) {
    return {values_.data() + regime * width_, width_};
  }
  [[nodiscard]] std::span<const double> values() const { return values_; }

 private:
  std::size_t width_ = 0;
  std::vector<double> values_;
};

}  // namespace dphmm::detail
