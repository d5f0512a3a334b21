#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "../base/interruption.hpp"
#include "../options.hpp"
#include "thread_pool.hpp"

namespace dphmm::detail {

/// Spreads tasks over threads, reports progress and cancels. Threads live for one call only: there
/// is no pool for a fork to orphan.
class Runner {
 public:
  /// While one lives, the threads that have been started stay for further tasks.
  class KeepThreads {
   public:
    explicit KeepThreads(Runner& runner) : runner_(runner) { ++runner_.keepers_; }
    KeepThreads(const KeepThreads&) = delete;
    KeepThreads& operator=(const KeepThreads&) = delete;
    ~KeepThreads() {
      if (--runner_.keepers_ == 0) runner_.pool_.reset();
    }

   private:
    Runner& runner_;
  };

  explicit Runner(const Options& options)
      : threads_(options.threads > 0 ? static_cast<std::size_t>(options.threads)
                                     : std::max(1U, std::thread::hardware_concurrency())),
        progress_(options.progress) {}

  void set_fraction(double fraction) { fraction_.store(fraction, std::memory_order_relaxed); }

  /// Long tasks call this often. It throws once the run is cancelled.
  void tick() {
    if (stopped_.load(std::memory_order_relaxed)) throw Stopped{};
    if (!progress_ || std::this_thread::get_id() != caller_) return;
    const auto now = Clock::now();
    if (now - reported_ < interval) return;
    reported_ = now;
    progress_(fraction_.load(std::memory_order_relaxed));
  }

  /// Whether threads may repay even a little work: they are running, or there is likely to be more.
  [[nodiscard]] bool is_under_way() const {
    constexpr std::chrono::microseconds brief{700};  // a few times what starting them takes
    return pool_ || Clock::now() - created_ > brief;
  }

  /// Calls task(0), ..., task(count - 1), and rethrows the first exception.
  void for_each(std::size_t count, const std::function<void(std::size_t)>& task,
                bool worth_threads = true) {
    caller_ = std::this_thread::get_id();
    std::atomic<std::size_t> next{0};
    // Only a host that allows it is stopped within a sweep, as the chains cannot go on from there.
    std::function<void()> check;
    if (Interruption::allowed()) check = [this] { tick(); };
    const auto work = [&] {
      const Interruption interruption(check);
      for (std::size_t i = next++; i < count; i = next++) {
        tick();
        task(i);
      }
    };
    if (worth_threads && std::min(threads_, count) > 1) {
      share(work, std::min(threads_, count) - 1);
    } else {
      work();
    }
  }

  /// Calls task(first, last) on consecutive ranges of `size` items that cover [0, count).
  void for_ranges(std::size_t count, std::size_t size,
                  const std::function<void(std::size_t, std::size_t)>& task) {
    constexpr std::size_t few = 3;
    const std::size_t ranges = (count + size - 1) / size;
    for_each(
        ranges, [&](std::size_t i) { task(i * size, std::min(count, (i + 1) * size)); },
        ranges > few || (ranges > 1 && is_under_way()));
  }

  /// Likewise task(first, last, out). Returns what the tasks add to `out`, in their order.
  template <class T, class Task>
  std::vector<T> collect(std::size_t count, std::size_t size, const Task& task) {
    std::vector<std::vector<T>> parts(count / size + 1);
    for_ranges(count, size, [&](auto first, auto last) { task(first, last, parts[first / size]); });
    std::vector<T> all;
    for (const auto& part : parts) all.insert(all.end(), part.begin(), part.end());
    return all;
  }

 private:
  using Clock = std::chrono::steady_clock;
  struct Stopped : std::exception {};
  static constexpr std::chrono::milliseconds interval{50};

  void share(const std::function<void()>& work, std::size_t worker_count) {
    std::mutex mutex;
    std::exception_ptr failure;
    const auto guarded = [&](const std::function<void()>& action) {
      try {
        action();
      } catch (...) {
        const std::scoped_lock lock(mutex);
        if (!failure) failure = std::current_exception();
        stopped_ = true;
      }
    };
    const std::function<void()> job = [&] { guarded(work); };
    const KeepThreads keep(*this);
    ThreadPool& pool = pool_ ? *pool_ : pool_.emplace();
    guarded([&] { pool.offer(job, worker_count); });
    job();
    while (!pool.finished(interval)) guarded([&] { tick(); });
    stopped_ = false;
    if (failure) std::rethrow_exception(failure);
  }

  std::size_t threads_;
  std::function<void(double)> progress_;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point created_ = Clock::now();
  Clock::time_point reported_ = created_;
  std::atomic<double> fraction_{0};
  std::atomic<bool> stopped_{false};
  std::size_t keepers_ = 0;
  std::optional<ThreadPool> pool_;
};

}  // namespace dphmm::detail
