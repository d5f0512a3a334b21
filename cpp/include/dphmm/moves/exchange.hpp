// A Metropolis-Hastings move (Hastings 1970) on many stretches of the partition at once.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "../lattice/lattice.hpp"
#include "../lattice/paths.hpp"
#include "../numerics/math.hpp"
#include "../numerics/split_mix.hpp"
#include "../random.hpp"
#include "../target/target.hpp"

namespace dphmm::detail {

/// Draws a whole partition from a lattice, and exchanges stretches of the state for it.
///
/// The boundaries that the two share cut them into stretches, and an exchange keeps those. The
/// posterior p and the lattice's q are both products over regimes, so each stretch is accepted by
/// itself, with the Metropolis-Hastings ratio (p / q of the new) / (p / q of the old).
class Exchange {
 public:
  /// Where the places of the changes are vague, the two would seldom share a boundary. With a
  /// `spacing`, about one pair of boundaries in so many stays where it is, and the stretches
  /// between those are exchanged: p sees the old one of each pair, and q the new one.
  explicit Exchange(Index spacing = 0) : spacing_(spacing) {}

  /// Of the old regimes, in the last exchange.
  [[nodiscard]] double share_refused() const { return share_refused_; }

  /// The choice of lattice must not depend on the partition, and each must outlive the move.
  void operator()(const Target& target, State& state, const Lattice& lattice, Rng& rng) {
    begin(target, state, lattice, rng);
    finish(state);
  }

  /// The same in two halves. This one exchanges the stretches up to the middle of the series.
  void first_half(const Target& target, State& state, const Lattice& lattice, Rng& rng) {
    begin(target, state, lattice, rng);
    const auto& old_edges = state.partition.edges;
    const auto& edges = next_.partition.edges;
    const auto in_first_half = [&](const Stretch& stretch) {
      return old_edges[stretch.old_end] < target.size() / 2;
    };
    const std::size_t kept =
        std::ranges::partition_point(std::span(stretches_.data(), stretch_count_), in_first_half)
            ->old_end;
    const auto taken = std::ranges::lower_bound(edges, old_edges[kept]) - edges.begin();
    const auto splice = [&](auto& old, const auto& next) {
      const auto growth = taken - static_cast<std::ptrdiff_t>(kept);
      old.erase(old.begin(), old.begin() + std::max<std::ptrdiff_t>(-growth, 0));
      old.insert(old.begin(), std::max<std::ptrdiff_t>(growth, 0), 0);
      std::copy_n(next.begin(), taken, old.begin());
    };
    splice(state.partition.edges, edges);
    splice(state.scores, next_.scores);
  }

  /// Exchanges the rest. Neither the state nor the target may have changed since first_half(); if
  /// one has, leave this out.
  void finish(State& state) {
    std::swap(state, next_);
    std::swap(old_q_, next_q_);
    known_ = state.partition.edges;
  }

 private:
  /// Stands in for an infinite log.
  static constexpr double huge = 1e200;

  /// It ends after these many regimes of each partition, and begins where the one before ends.
  struct Stretch {
    std::uint32_t old_end;
    std::uint32_t new_end;
    double log_ratio;
  };

  /// Leaves the outcome in next_.
  void begin(const Target& target, const State& state, const Lattice& lattice, Rng& rng) {
    Paths& paths = paths_[&lattice];
    paths.next(lattice, rng, new_.partition, new_q_);
    if (spacing_ > 0) {
      paths.next(lattice, rng, cuts_, old_q_);
      anchor(state.partition, lattice, rng);
    } else if (lattice_ != &lattice || state.partition.edges != known_) {
      look_up(state.partition, lattice, std::exchange(lattice_, &lattice) == &lattice);
    }
    target.scores(new_.partition, new_.scores);
    find_stretches(state, target.min_length());
    accept_stretches(state, rng);
  }

  /// Brings q of the state's regimes up to date with what other moves have done.
  [[gnu::noinline]] void look_up(const Partition& partition, const Lattice& lattice,
                                 bool same_lattice) {
    const auto& edges = partition.edges;
    next_q_.resize(partition.regimes());
    for (std::size_t i = 0, j = 0; i < partition.regimes(); ++i) {
      while (same_lattice && known_[j] < edges[i]) ++j;
      const bool known = same_lattice && known_[j] == edges[i] && known_[j + 1] == edges[i + 1];
      next_q_[i] = known ? old_q_[j] : lattice.probability(edges[i], edges[i + 1]);
    }
    std::swap(old_q_, next_q_);
    known_ = edges;
  }

  /// A pair is the first two boundaries between two cuts, if they are one of each partition. No
  /// exchange alters that. The cuts lie in regimes of a third partition, so are apart from the
  /// state.
  void anchor(const Partition& old, const Lattice& lattice, Rng& rng) {
    known_ = old.edges;
    auto own = known_.begin();
    auto other = new_.partition.edges.begin();
    const auto cut = [&](std::size_t i) {
      return i < cuts_.regimes() ? (cuts_.edges[i] + cuts_.edges[i + 1] + 1) / 2 : known_.back();
    };
    for (std::size_t i = rng.below(spacing_); i < cuts_.regimes(); i += spacing_) {
      while (*own < cut(i)) ++own;
      while (*other < cut(i)) ++other;
      const Index later = std::max(*own, *other);
      if (later < cut(i + spacing_) && later < std::min(own[1], other[1])) {
        std::iter_swap(own, other);
      }
    }
    old_q_.resize(old.regimes());
    for (std::size_t i = 0; i < old.regimes(); ++i) {
      old_q_[i] = lattice.probability(known_[i], known_[i + 1]);
    }
  }

  /// log(p / q) of each regime, with `otherwise` where q is 0 or the regime too short.
  static void weigh(const State& state, const std::vector<float>& q, Index shortest,
                    double otherwise, std::vector<double>& out) {
    if (out.size() < q.size()) out.resize(q.size());
    vectorized([=, edges = state.partition.edges.data(), scores = state.scores.data(), q = q.data(),
                weights = std::span(out).first(q.size())] {
      for (std::size_t i = 0; i < weights.size(); ++i) {
        const double usable = q[i] * (edges[i + 1] - edges[i] >= shortest ? 1.0F : 0.0F);
        weights[i] = scores[i] - fast_log(usable) + otherwise * is_below(usable, 1e-300);
      }
    });
  }

  [[gnu::noinline]] void find_stretches(const State& state, Index shortest) {
    weigh(state, old_q_, shortest, huge, old_weights_);
    weigh(new_, new_q_, shortest, -huge, new_weights_);
    const auto old_last = static_cast<std::uint32_t>(state.partition.changes());
    const auto new_last = static_cast<std::uint32_t>(new_.partition.changes());
    if (stretches_.size() <= old_last) stretches_.resize(old_last + 1);
    const Index* const old_ends = &state.partition.edges[1];
    const Index* const new_ends = &new_.partition.edges[1];
    const double* const old_weights = old_weights_.data();
    const double* const new_weights = new_weights_.data();
    static constexpr std::array<double, 2> carried{1, 0};
    Stretch* stretch = stretches_.data();
    double log_ratio = 0;
    std::uint32_t i = 0;
    std::uint32_t j = 0;
    // Mostly the two have the same changes. Whether at the very same place cannot be predicted, so
    // that takes no branch.
    while (i < old_last && j < new_last) {
      if (old_ends[i + 1] <= new_ends[j]) [[unlikely]] {
        log_ratio -= old_weights[i++];
      } else if (new_ends[j + 1] <= old_ends[i]) [[unlikely]] {
        log_ratio += new_weights[j++];
      } else {
        const auto shared = static_cast<std::size_t>(old_ends[i] == new_ends[j]);
        log_ratio += new_weights[j++] - old_weights[i++];
        *stretch = {i, j, log_ratio};
        stretch += shared;
        log_ratio *= carried[shared];
      }
    }
    while (i <= old_last) log_ratio -= old_weights[i++];
    while (j <= new_last) log_ratio += new_weights[j++];
    *stretch = {i, j, log_ratio};
    stretch_count_ = stretch + 1 - stretches_.data();
  }

  /// Most are accepted, so the new partition is copied in runs between those that are not.
  [[gnu::noinline]] void accept_stretches(const State& state, Rng& rng) {
    if (refused_.size() < stretch_count_) {
      refused_.resize(stretch_count_);
      thresholds_.resize(stretch_count_);
    }
    const std::span thresholds(thresholds_.data(), stretch_count_);
    vectorized([thresholds, run = SplitMix(rng.bits())] {
      for (std::size_t s = 0; s < thresholds.size(); ++s) thresholds[s] = fast_log(run.uniform(s));
    });
    std::size_t refusals = 0;
    for (std::uint32_t s = 0; s < stretch_count_; ++s) {
      refused_[refusals] = s;
      refusals += thresholds_[s] < stretches_[s].log_ratio ? 0 : 1;
    }
    share_refused_ = 0;
    if (refusals == 0) {
      std::swap(next_, new_);
      std::swap(next_q_, new_q_);
      return;
    }
    const std::size_t most = state.scores.size() + new_.scores.size();
    next_.partition.edges.resize(most + 1);
    next_.scores.resize(most);
    next_q_.resize(most);
    std::size_t size = 0;
    const auto append = [&](const State& from, const std::vector<float>& q, std::size_t first,
                            std::size_t last) {
      std::copy_n(&from.partition.edges[first], last - first, &next_.partition.edges[size]);
      std::copy_n(from.scores.data() + first, last - first, next_.scores.data() + size);
      std::copy_n(q.data() + first, last - first, next_q_.data() + size);
      size += last - first;
    };
    std::size_t copied = 0;
    for (const std::uint32_t s : std::span(refused_.data(), refusals)) {
      const Stretch before = s > 0 ? stretches_[s - 1] : Stretch{0, 0, 0};
      append(new_, new_q_, copied, before.new_end);
      append(state, old_q_, before.old_end, stretches_[s].old_end);
      copied = stretches_[s].new_end;
      share_refused_ += stretches_[s].old_end - before.old_end;
    }
    share_refused_ /= static_cast<double>(state.scores.size());
    append(new_, new_q_, copied, new_q_.size());
    next_.partition.edges[size] = new_.partition.edges.back();
    next_.partition.edges.resize(size + 1);
    next_.scores.resize(size);
    next_q_.resize(size);
  }

  Index spacing_;
  Partition cuts_;
  double share_refused_ = 0;
  std::map<const Lattice*, Paths> paths_;
  const Lattice* lattice_ = nullptr;
  std::vector<Index> known_;  ///< The edges that old_q_ belongs to, under lattice_.
  std::vector<float> old_q_;
  State new_;
  std::vector<float> new_q_;
  State next_;
  std::vector<float> next_q_;
  std::vector<double> old_weights_;
  std::vector<double> new_weights_;
  std::vector<Stretch> stretches_;
  std::size_t stretch_count_ = 0;
  std::vector<double> thresholds_;
  std::vector<std::uint32_t> refused_;
};

}  // namespace dphmm::detail
