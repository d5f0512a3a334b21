// All that runs on several threads. ThreadSanitizer runs this file alone.
#include <atomic>
#include <chrono>
#include <cstddef>
#include <dphmm/dphmm.hpp>
#include <future>
#include <limits>
#include <stdexcept>
#include <thread>
#include <vector>

#include "check.hpp"
#include "series.hpp"

namespace {

using namespace dphmm;

constexpr int endless = std::numeric_limits<int>::max();

void cancel(double /*fraction*/) { throw std::runtime_error("cancelled"); }

void check_any_thread_count(const Normal& model, Options options) {
  options.threads = 1;
  const Result alone = fit(model, options);
  for (const int threads : {2, 7}) {
    options.threads = threads;
    CHECK(check::same_draws(fit(model, options), alone));
  }
  options.seed += 1;
  CHECK(!check::same_draws(fit(model, options), alone));
}

TEST(threads, every_method_gives_one_result) {
  const Normal model(check::steps(2, 20));
  for (const Options& options : check::every_method(1)) check_any_thread_count(model, options);
}

TEST(threads, a_long_search_gives_one_result) {
  // Long enough for the scan, the lattices and the summaries each to be split into several tasks.
  check_any_thread_count(Normal(check::steps(140, 1000)), {.draws = 10, .warmup = 10});
}

TEST(threads, a_few_long_regimes_give_one_result) {
  check_any_thread_count(Normal(check::steps(7, 1200)), {.draws = 10, .warmup = 10});
}

TEST(threads, concurrent_fits_share_a_model) {
  const Normal model(check::steps(3, 30));
  const auto run = [&] { return fit(model, {.draws = 50, .threads = 2}); };
  std::vector<std::future<Result>> fits(3);
  for (auto& future : fits) future = std::async(std::launch::async, run);
  const Result expected = run();
  for (auto& future : fits) CHECK(check::same_draws(future.get(), expected));
}

TEST(threads, progress_reports_on_the_caller_and_cancels) {
  const Normal model(check::steps(2, 20));
  for (Options options : check::every_method(1)) {
    if (options.method == Method::exact) continue;
    for (const int threads : {1, 3}) {
      int calls = 0;
      options.warmup = endless;
      options.threads = threads;
      options.progress = [&, caller = std::this_thread::get_id()](double fraction) {
        CHECK(std::this_thread::get_id() == caller);
        CHECK(fraction >= 0 && fraction < 1);
        if (++calls == 2) cancel(fraction);
      };
      CHECK_THROWS(std::runtime_error, "cancelled", fit(model, options));
      CHECK(calls == 2);
    }
  }
}

TEST(threads, the_largest_exact_fit_can_be_cancelled) {
  const Normal model(check::steps(2, 1000));
  CHECK_THROWS(std::runtime_error, "cancelled",
               fit(model, {.method = Method::exact, .threads = 2, .progress = cancel}));
}

TEST(threads, a_host_stops_work_within_a_sweep) {
  const std::vector<double> y = check::steps(2, 2000);
  const detail::Interruption interruption([] { cancel(0); });
  CHECK_THROWS(std::runtime_error, "cancelled", Linear<>(y, {.order = 30}));

  // Neither task returns or ticks, so only an interruption point can end them.
  detail::Runner runner({.threads = 2, .progress = cancel});
  const auto spin = [](std::size_t) {
    while (true) detail::Interruption::point(1000);
  };
  CHECK_THROWS(std::runtime_error, "cancelled", runner.for_each(2, spin));
}

TEST(threads, a_chain_that_never_started_is_not_summarized) {
  bool drawing = false;
  const auto cancel_draws = [&](double fraction) {
    if (drawing) cancel(fraction);
  };
  Sampler sampler(Normal(check::steps(2, 20)), {.threads = 1, .progress = cancel_draws});
  drawing = true;
  CHECK_THROWS(std::runtime_error, "cancelled", sampler.draw(endless));
  CHECK_REJECTS("no draws", sampler.finish());
}

TEST(threads, a_shift_keeps_its_helper_whether_it_is_awake_or_not) {
  static thread_local int jobs_on_this_thread = 0;
  detail::Runner runner({.threads = 2});
  const auto caller = std::this_thread::get_id();
  // Each task waits for the other, so the helper must take one.
  const auto helpers_jobs = [&] {
    std::atomic<int> arrived{0};
    int jobs = 0;
    runner.for_each(2, [&](std::size_t) {
      for (++arrived; arrived < 2;) std::this_thread::yield();
      if (std::this_thread::get_id() != caller) jobs = ++jobs_on_this_thread;
    });
    return jobs;
  };
  {
    const detail::Runner::KeepThreads keep(runner);
    for (int job = 1; job <= 200; ++job) {
      CHECK(helpers_jobs() == job);
      if (job % 20 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
  }
  CHECK(helpers_jobs() == 1);
}

TEST(threads, a_failure_on_a_helper_reaches_the_caller) {
  detail::Runner runner({.threads = 2});
  const auto caller = std::this_thread::get_id();
  const auto fail_on_helper = [&](std::size_t) {
    if (std::this_thread::get_id() != caller) throw std::runtime_error("helper");
    while (true) runner.tick();
  };
  CHECK_THROWS(std::runtime_error, "helper", runner.for_each(2, fail_on_helper));
  std::atomic<std::size_t> total{0};
  runner.for_each(100, [&](std::size_t i) { total += i; });
  CHECK(total == 4950);
}

}  // namespace
