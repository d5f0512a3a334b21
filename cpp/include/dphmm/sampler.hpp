#pragma once

#include "base/hide_macros.inc"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "lattice/far_modes.hpp"
#include "methods/boundary.hpp"
#include "methods/chib.hpp"
#include "methods/chib_evidence.hpp"
#include "methods/independence.hpp"
#include "methods/mcmc.hpp"
#include "methods/mode_jumping.hpp"
#include "methods/thinning.hpp"
#include "model.hpp"
#include "options.hpp"
#include "result.hpp"
#include "runtime/recording.hpp"
#include "runtime/runner.hpp"
#include "summaries/changes.hpp"
#include "summaries/decision.hpp"

namespace dphmm {

/// The chains of any method but Method::exact, advanced a block of sweeps at a time. Between
/// blocks, a caller may update the hyperparameters, and so put a hierarchy on them.
class Sampler {
 public:
  template <Model M>
  Sampler(const M& model, const Options& options) : Sampler(detail::Erased<M>(model), options) {}

  /// For the library's own use.
  Sampler(const detail::AnyModel& model, const Options& options)
      : Sampler(model, options, Unstarted{}) {
    start();
  }

  /// Likewise: a whole run, with the same threads throughout.
  static Result run(const detail::AnyModel& model, const Options& options) {
    Sampler sampler(model, options, Unstarted{});
    const detail::Runner::KeepThreads keep(sampler.runner_);
    sampler.start();
    sampler.warm_up(sampler.warmup());
    sampler.draw(options.draws);
    return sampler.finish();
  }

  /// Options::warmup, or its default.
  [[nodiscard]] int warmup() const { return detail::warmup_sweeps(options_); }

  /// Advances every chain, and keeps nothing.
  void warm_up(int sweeps) {
    detail::require(sweeps >= 0, "the number of sweeps cannot be negative");
    advance(sweeps, 0);
  }

  /// Advances every chain by Options::thin sweeps for each draw, and keeps the draws.
  void draw(int draws) {
    detail::require(draws >= 0, "the number of draws cannot be negative");
    if (passes_ == 0) {
      passes_ = std::max(1.0, thinning_.sweeps_to_forget(most_passes) / options_.thin);
    }
    advance(0, draws);
  }

  /// A chain's current change-points.
  [[nodiscard]] std::span<const Index> partition(std::size_t chain) const {
    return chains_.at(chain)->state.partition.changepoints();
  }

  /// A chain's current hyperparameters, in its model's order.
  [[nodiscard]] std::span<const double> hyperparameters(std::size_t chain) const {
    return chains_.at(chain)->target.model().hyperparameters();
  }

  /// A draw of each regime's parameters given the chain's current state, one after another.
  std::vector<double> draw_parameters(std::size_t chain) {
    detail::Chain& current = *chains_.at(chain);
    detail::RegimeParameters parameters;
    parameters.draw(current.target.model(), current.state.partition, current.rng);
    return {parameters.values().begin(), parameters.values().end()};
  }

  void set_hyperparameters(std::size_t chain, std::span<const double> values) {
    chains_.at(chain)->set_hyperparameters(values);
    hierarchical_ = true;
  }

  /// Hands over the draws so far, with their summaries. The evidence of Method::chib is left out if
  /// set_hyperparameters() was used, as the prior behind those values is not known here.
  Result finish() {
    // A cancelled draw() can leave some chains without any.
    for (const auto& chain : chains_) {
      detail::require(chain->trace.size() > 0, "a chain has no draws to summarize");
    }
    const detail::Runner::KeepThreads keep(runner_);
    Result result;
    result.size = target_.size();
    for (auto& chain : chains_) result.chains.push_back(std::exchange(chain->trace, {}));
    detail::Partition decision;
    if (options_.method == Method::mcmc) {
      detail::set_to_medians(target_, result.chains);
      const std::vector<Index> visited = detail::visited_boundaries(start_, result.chains);
      const bool exhaustive = visited.size() <= detail::exhaustive_up_to;
      decision = detail::decide(target_, visited, exhaustive, runner_);
      detail::skip_gaps(target_, decision);
    } else {
      decision = detail::most_frequent(result.size, result.chains);
    }
    result.changes =
        detail::summarize_changes(decision.changepoints(), result.size, result.chains, runner_);
    if (options_.method == Method::chib && !hierarchical_) {
      result.log_evidence =
          detail::chib_log_evidence(target_, decision, result.chains, options_.seed, runner_);
    }
    result.draws_without_mode = draws_without_mode_.exchange(0);
    return result;
  }

 private:
  /// Bounds the time where the chains hardly move, which more passes would not mend.
  static constexpr int most_passes = 12;

  struct Unstarted {};

  Sampler(const detail::AnyModel& model, const Options& options, Unstarted /*tag*/)
      : options_(validated(model, options)), runner_(options), target_(model, options) {}

  static Options validated(const detail::AnyModel& model, const Options& options) {
    detail::validate(options, model.size());
    detail::require(options.method != Method::exact, R"(method "exact" has no chains)");
    return options;
  }

  template <class Make>
  void add_chains(const Make& make) {
    for (std::size_t i = 0; std::cmp_less(i, options_.chains); ++i) {
      chains_.push_back(make(i, Rng(options_.seed, i)));
    }
  }

  void start() {
    const detail::Runner::KeepThreads keep(runner_);
    const std::size_t width = target_.model().hyperparameters().size();
    detail::require_room(options_, 0, width);
    if (options_.method == Method::mcmc) {
      start_mcmc();
    } else if (options_.method == Method::chib) {
      const std::size_t changes = options_.n_changes.value_or(0);
      const double filters =
          8.0 * target_.size() * static_cast<double>(changes + 1) * (options_.chains + 1);
      detail::require_room(options_, changes, width, filters);
      start_ = detail::Partition::equidistant(static_cast<Index>(changes + 1), target_.size());
      add_chains([&](std::size_t, Rng rng) {
        return std::make_unique<detail::ChibChain>(target_, start_, rng);
      });
    } else {
      add_chains([&](std::size_t, Rng rng) {
        return std::make_unique<detail::BoundaryChain>(target_, options_, rng);
      });
      start_ = chains_[0]->state.partition;
      detail::require_room(options_, start_.changes(), width);
    }
    for (auto& chain : chains_) {
      detail::reserve(chain->trace, options_.draws, start_.changes(), width);
    }
  }

  void start_mcmc() {
    detail::Search search(target_, runner_);
    search.add_faint_bumps(runner_);
    target_ = search.target();
    start_ = search.partition();
    const bool sampled = options_.concentration == Concentration::sample;
    const auto mixture = sampled ? detail::far_modes(search, runner_) : nullptr;
    const std::size_t changes = mixture ? mixture->most_changes() : start_.changes();
    // About what a lattice takes for each regime, and what each chain's proposals take.
    const double working = (8000 + 700.0 * options_.chains) * static_cast<double>(changes);
    detail::require_room(options_, changes, target_.model().hyperparameters().size(), working);
    if (mixture) {
      thinning_ = detail::Thinning(options_.chains, false);
      add_chains([&](std::size_t, Rng rng) {
        return std::make_unique<detail::ModeJumpingChain>(target_, start_, mixture, rng);
      });
      return;
    }
    const auto lattices = std::make_shared<const detail::LatticeFamily>(search, runner_);
    thinning_ = detail::Thinning(options_.chains, lattices->many_changes());
    // No chain has the last stream.
    auto starts = lattices->starts(options_.chains, Rng(options_.seed, ~std::uint64_t{0}));
    const auto plan = sampled ? detail::IndependenceChain::plan(*lattices, target_) : std::nullopt;
    add_chains([&](std::size_t i, Rng rng) -> std::unique_ptr<detail::Chain> {
      if (plan) {
        return std::make_unique<detail::IndependenceChain>(target_, std::move(starts[i]), lattices,
                                                           *plan, rng);
      }
      return std::make_unique<detail::McmcChain>(target_, std::move(starts[i]), lattices,
                                                 options_.concentration, rng);
    });
  }

  void advance(int warmup_sweeps, int draws) {
    const double planned = (warmup() + 1.0 * options_.draws * options_.thin) * options_.chains;
    const auto regimes = static_cast<double>(start_.regimes());
    const double sweep_cost =
        options_.method == Method::chib ? regimes * target_.size() : regimes + 20;
    const int between_ticks = sweep_cost < 1000 ? 32 : 1;
    const auto run = [&](std::size_t i) {
      detail::Chain& chain = *chains_[i];
      int unreported = 0;
      const auto sweep = [&](bool warming_up) {
        for (chain.owed += warming_up ? 1 : passes_; chain.owed >= 1; chain.owed -= 1) {
          chain.sweep(warming_up);
        }
        if (warming_up) thinning_.watch(i, chain.draw());
        if (++unreported < between_ticks) return;
        runner_.set_fraction(static_cast<double>(sweeps_ += std::exchange(unreported, 0)) /
                             planned);
        runner_.tick();
      };
      for (int done = 0; done < warmup_sweeps; ++done) sweep(true);
      for (int done = 0; done < draws; ++done) {
        for (int skipped = 0; skipped < options_.thin; ++skipped) sweep(false);
        detail::record(chain.trace, chain.draw());
        if (!chain.found_mode) ++draws_without_mode_;
      }
      runner_.set_fraction(static_cast<double>(sweeps_ += unreported) / planned);
    };
    const double work = sweep_cost * (warmup_sweeps + passes_ * draws * options_.thin);
    const auto run_and_settle = [&](std::size_t i) {
      try {
        run(i);
      } catch (...) {
        chains_[i]->settle();  // a caller that has cancelled may go on
        throw;
      }
      chains_[i]->settle();
    };
    runner_.for_each(chains_.size(), run_and_settle,
                     work > (runner_.is_under_way() ? 1000 : 15'000));
  }

  Options options_;
  detail::Runner runner_;
  detail::Target target_;
  detail::Partition start_;
  std::vector<std::unique_ptr<detail::Chain>> chains_;
  detail::Thinning thinning_;
  double passes_ = 0;  ///< Of the moves, in each sweep after warm-up. Set at the first draw.
  std::atomic<std::int64_t> sweeps_{0};
  std::atomic<std::size_t> draws_without_mode_{0};
  bool hierarchical_ = false;
};

}  // namespace dphmm

#include "base/restore_macros.inc"
