// Lets a host stop work in the middle of a sweep or a pass over the data.
#pragma once

#include <cstddef>
#include <functional>
#include <utility>

namespace dphmm::detail {

/// While it lives, long work on this thread calls `check` about every millisecond, which throws to
/// stop it. Whatever was being worked on is then fit only to be destroyed.
class Interruption {
 public:
  /// An empty check suspends an outer one.
  explicit Interruption(std::function<void()> check)
      : check_(std::move(check)), outer_(std::exchange(current(), check_ ? this : nullptr)) {}
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption() { current() = outer_; }

  [[nodiscard]] static bool allowed() { return current() != nullptr; }

  /// Marks a place where work may stop, and roughly the arithmetic operations since the last.
  static void point(std::size_t operations) {
    Interruption* self = current();
    if (self == nullptr) return;
    self->operations_ += operations;
    if (self->operations_ < between_checks) return;
    self->operations_ = 0;
    self->check_();
  }

 private:
  static constexpr std::size_t between_checks = std::size_t{1} << 20U;

  static Interruption*& current() {
    static thread_local Interruption* installed = nullptr;
    return installed;
  }

  std::function<void()> check_;
  Interruption* outer_;
  std::size_t operations_ = 0;
};

}  // namespace dphmm::detail
