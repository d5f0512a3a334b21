// Working without the GIL, while Python can still stop the work.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>

#include "dphmm/base/interruption.hpp"

namespace dphmm::bindings {

namespace py = pybind11;

/// Python before 3.14 ends a daemon thread that wants the GIL at exit by unwinding its stack, which
/// aborts the process at the first destructor or catch (...). As later versions do, this leaves the
/// thread asleep instead. `call` must use Python's C interface, which throws nothing else.
template <class Call>
PYBIND11_NOINLINE void sleeping_at_exit(const Call& call) {
  struct Sleeper {
    bool returned = false;
    ~Sleeper() {
      while (!returned) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } sleeper;
  call();
  sleeper.returned = true;
}

/// Releases the GIL while it lives. Long work then asks Python now and then whether to stop.
class WithoutGil {
 public:
  WithoutGil() {
    poll();
    release();
  }
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() { acquire(); }

  /// Signals reach only the main thread, so another is stopped by a function that raises. The
  /// caller keeps it alive until it sets None.
  static void set_stop_check(py::handle check) {
    this_thread().stop_check = check.is_none() ? nullptr : check.ptr();
  }

  /// Handles signals and calls the thread's stop check, then `progress` if there is one. Throws
  /// what they raise.
  static void poll(py::handle progress = Py_None, double fraction = 0) {
    const detail::Interruption not_again({});
    PyObject* stop_check = this_thread().stop_check;
    const auto returns = [](PyObject* result) {
      Py_XDECREF(result);
      return result != nullptr;
    };
    bool go_on = false;
    sleeping_at_exit([&] {
      go_on = PyErr_CheckSignals() == 0 &&
              (stop_check == nullptr || returns(PyObject_CallNoArgs(stop_check))) &&
              (progress.is_none() || returns(PyObject_CallFunction(progress.ptr(), "d", fraction)));
    });
    if (!go_on) throw py::error_already_set();
  }

  /// The same, from work that has released the GIL.
  static void report(py::handle progress, double fraction) {
    struct Held {
      Held() { acquire(); }
      ~Held() { release(); }
    } const held;
    poll(progress, fraction);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds interval{50};

  struct Thread {
    PyThreadState* state;
    PyObject* stop_check;
  };

  static Thread& this_thread() {
    static thread_local Thread thread{};
    return thread;
  }
  static void release() { this_thread().state = PyEval_SaveThread(); }
  static void acquire() {
    sleeping_at_exit([] { PyEval_RestoreThread(this_thread().state); });
  }

  void report_if_due() {
    if (Clock::now() - reported_ < interval) return;
    report(Py_None, 0);
    reported_ = Clock::now();
  }

  Clock::time_point reported_ = Clock::now();
  detail::Interruption interruption_{[this] { report_if_due(); }};
};

using Released = py::call_guard<WithoutGil>;

template <class Call>
auto released(const Call& call) {
  WithoutGil guard;  // NOLINT(misc-const-correctness): its interruption writes to it
  return call();
}

/// Brief work keeps the GIL, as waiting to get it back from another fit would take longer.
template <class Call>
auto released_if_long(py::ssize_t size, const Call& call) {
  return size > 4096 ? released(call) : call();
}

}  // namespace dphmm::bindings
