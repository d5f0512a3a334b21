#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <span>
#include <string>

#include "../base/buffer.hpp"
#include "../options.hpp"
#include "../target/draw.hpp"
#include "../trace.hpp"

namespace dphmm::detail {

/// Throws unless the draws, and `working` more bytes, fit in the memory limit.
inline void require_room(const Options& options, std::size_t changes, std::size_t hyperparameters,
                         double working = 0) {
  // Scalars are counted twice, for the copy that a caller makes of them.
  const double per_draw =
      4.4 * static_cast<double>(changes) + 16.0 * static_cast<double>(4 + hyperparameters);
  const double bytes = working + options.chains * (options.draws * per_draw + 4096);
  if (bytes <= static_cast<double>(options.memory_limit)) return;
  const auto megabytes = [](double size) {
    return std::to_string(static_cast<std::uint64_t>(size / 1e6));
  };
  throw TooLarge(std::to_string(options.chains) + " chains of " + std::to_string(options.draws) +
                 " draws with about " + std::to_string(changes) + " changes need " +
                 megabytes(bytes) + " MB of memory, and " +
                 megabytes(static_cast<double>(options.memory_limit)) +
                 " MB are available: lower draws or chains (thin keeps fewer draws of a long run)");
}

inline void reserve(Trace& trace, std::size_t draws, std::size_t changes,
                    std::size_t hyperparameters) {
  trace.offsets.reserve(draws + 1);
  for (auto* values : {&trace.alpha, &trace.beta, &trace.log_posterior}) values->reserve(draws);
  trace.hyperparameters.reserve(draws * hyperparameters);
  trace.boundaries.reserve(draws * (changes + changes / 8 + 1));
  announce_allocation(trace.boundaries.data(), trace.boundaries.capacity() * sizeof(Index));
}

inline void record(Trace& trace, const Draw& draw) {
  trace.boundaries.insert(trace.boundaries.end(), draw.changepoints.begin(),
                          draw.changepoints.end());
  trace.offsets.push_back(std::ssize(trace.boundaries));
  trace.alpha.push_back(draw.alpha);
  trace.beta.push_back(draw.beta);
  trace.log_posterior.push_back(draw.log_posterior);
  for (const double value : draw.hyperparameters) trace.hyperparameters.push_back(value);
}

}  // namespace dphmm::detail
