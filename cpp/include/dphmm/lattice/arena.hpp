#pragma once

#include <algorithm>
#include <cstddef>
#include <mutex>
#include <span>
#include <vector>

#include "../base/buffer.hpp"
#include "row.hpp"

namespace dphmm::detail {

/// Room for arcs, which never moves. A large lattice is read at random, so it comes in blocks that
/// can have huge pages.
class Arena {
 public:
  explicit Arena(std::size_t expected) : block_(std::min(expected, largest_block)) {}

  /// Any thread may call this.
  std::span<Arc> take(std::size_t count) {
    const std::scoped_lock lock(mutex_);
    while (free_.size() < count) {
      if (used_ == blocks_.size()) {
        const std::size_t size = std::max(count, block_);
        blocks_.push_back({make_buffer<Arc>(size), size});
      }
      const Block& block = blocks_[used_++];
      free_ = {block.arcs.get(), block.size};
    }
    const std::span<Arc> taken = free_.first(count);
    free_ = free_.subspan(count);
    return taken;
  }

  /// Takes all back, to be handed out again: fresh memory is slow to touch.
  void clear() {
    used_ = 0;
    free_ = {};
  }

 private:
  struct Block {
    Buffer<Arc> arcs;
    std::size_t size;
  };

  static constexpr std::size_t largest_block = std::size_t{1} << 21U;

  std::size_t block_;
  std::mutex mutex_;
  std::vector<Block> blocks_;
  std::size_t used_ = 0;
  std::span<Arc> free_;
};

}  // namespace dphmm::detail
