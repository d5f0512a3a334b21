#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace dphmm::detail {

/// Threads that help one caller with one job after another. A short fit has dozens of jobs, each
/// of which takes less time than to start a thread or to wake one, so they stay awake for a moment.
class ThreadPool {
 public:
  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  ~ThreadPool() {
    announce([this] { dismissed_ = true; });
    for (std::thread& worker : workers_) worker.join();
  }

  /// Lets up to `count` workers call `job`, which must not throw, and must last until finished().
  void offer(const std::function<void()>& job, std::size_t count) {
    announce([&] {
      job_ = &job;
      places_ = count;
    });
    try {
      while (workers_.size() < count && !exhausted_) workers_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
      exhausted_ = true;  // the system has no more to give
    }
  }

  /// Turns away workers that come late. Returns whether the others are done within `patience`.
  bool finished(std::chrono::milliseconds patience) {
    {
      const std::scoped_lock lock(mutex_);
      places_ = 0;
    }
    const auto idle = [this] { return working_ == 0; };
    if (soon(idle)) return true;
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, patience, idle);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::microseconds awake{500};

  template <class Ready>
  static bool soon(const Ready& ready) {
    for (const auto until = Clock::now() + awake; !ready(); std::this_thread::yield()) {
      if (Clock::now() > until) return false;
    }
    return true;
  }

  template <class Change>
  void announce(const Change& change) {
    {
      const std::scoped_lock lock(mutex_);
      change();
    }
    changed_.notify_all();
  }

  void serve() {
    const auto called = [this] { return places_ > 0 || dismissed_; };
    while (!dismissed_) {
      const bool awoke = soon(called);
      std::unique_lock lock(mutex_);
      if (!awoke) changed_.wait(lock, called);
      if (places_ == 0) continue;
      --places_;
      ++working_;
      lock.unlock();
      (*job_)();
      announce([this] { --working_; });
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  const std::function<void()>* job_ = nullptr;
  // These three are written under the mutex, and may be watched without it.
  std::atomic<std::size_t> places_{0};
  std::atomic<std::size_t> working_{0};
  std::atomic<bool> dismissed_{false};
  bool exhausted_ = false;
  std::vector<std::thread> workers_;
};

}  // namespace dphmm::detail
