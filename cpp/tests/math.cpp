// Special functions against the C library's long double ones, or against their own series.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <dphmm/numerics/math.hpp>
#include <dphmm/random.hpp>
#include <dphmm/target/length_prior.hpp>
#include <vector>

#include "check.hpp"

namespace {

using namespace dphmm::detail;

std::vector<double> geometric(double low, double high, int count) {
  std::vector<double> values(count);
  for (int i = 0; i < count; ++i) {
    values[i] = std::exp(std::lerp(std::log(low), std::log(high), i / (count - 1.0)));
  }
  return values;
}

long double reference_log_gamma(long double x) {
  return std::lgamma(x);  // NOLINT(concurrency-mt-unsafe): these tests have one thread
}

/// The sum of term(x + k) over k >= 0, given its integral from a point to infinity.
template <class Term, class Integral>
long double series(long double x, const Term& term, const Integral& integral) {
  constexpr int terms = 20'000;
  long double total = integral(x + terms - 0.5L);
  for (int k = terms; k-- > 0;) total += term(x + k);
  return total;
}

TEST(math, log) {
  for (const auto& values : {geometric(1e-300, 1e300, 5000), geometric(0.5, 2, 5000)}) {
    for (const double x : values) {
      const long double expected = std::log(static_cast<long double>(x));
      CHECK_NEAR(fast_log(x), expected, 1e-14 * std::abs(expected));
    }
  }
  CHECK(fast_log(1) == 0);
}

TEST(math, exp) {
  for (int i = -5999; i <= 7000; ++i) {
    const double x = i / 10.0;
    const long double expected = std::exp(static_cast<long double>(x));
    CHECK_NEAR(fast_exp(x), expected, 1e-15 * expected);
  }
  CHECK(fast_exp(-601) == 0);
  CHECK(fast_exp(-infinity) == 0);
}

TEST(math, log_gamma) {
  for (const auto& values : {geometric(1e-100, 1e100, 2000), geometric(0.1, 20, 2000)}) {
    for (const double x : values) {
      const long double expected = reference_log_gamma(x);
      CHECK_NEAR(log_gamma(x), expected, 1e-13 * (1 + std::abs(expected)));
    }
  }
}

TEST(math, log_rising_does_not_cancel) {
  for (const double x : geometric(1e-100, 1e30, 400)) {
    long double expected = 0;
    for (int b = 1; b <= 40; ++b) {
      expected += std::log(static_cast<long double>(x) + (b - 1));
      CHECK_NEAR(log_rising(x, b), expected, 1e-13 * (1 + std::abs(expected)));
    }
  }
}

TEST(math, digamma_and_trigamma) {
  for (const double x : geometric(1e-6, 1e9, 46)) {
    const long double slope =
        series(x, [](long double z) { return 1 / (z * z); }, [](long double z) { return 1 / z; });
    CHECK_NEAR(trigamma(x), slope, 1e-10 * slope);
    for (const double b : {0.01, 1.0, 350.5}) {
      const long double difference = series(
          x, [b](long double z) { return b / (z * (z + b)); },
          [b](long double z) { return std::log1p(b / z); });
      CHECK_NEAR(digamma_difference(x, b), difference, 1e-10 * difference);
    }
  }
}

TEST(math, length_prior_follows_the_transition_rule) {
  for (const double alpha : {1e-3, 3.0, 700.0, 1e7}) {
    for (const double beta : {1e-3, 0.8, 60.0}) {
      const LengthPrior prior(alpha, beta);
      const std::vector<double> table = prior.table(1000);
      long double stayed = 0;
      for (int length = 1; length <= 1000; ++length) {
        const long double held = static_cast<long double>(alpha) + (length - 1);
        const long double finished = stayed + std::log(beta / (held + beta));
        CHECK_NEAR(prior.running(length), stayed, 2e-12 * (1 + beta));
        CHECK_NEAR(prior.finished(length), finished, 2e-12 * (1 + beta));
        CHECK_NEAR(table[LengthPrior::place(length, false)], stayed, 2e-12 * (1 + beta));
        CHECK_NEAR(table[LengthPrior::place(length, true)], finished, 2e-12 * (1 + beta));
        if (length >= prior.series_from()) {
          CHECK_NEAR(prior.by_series(length, true), finished, 2e-12 * (1 + beta));
        }
        stayed -= std::log1p(beta / held);
      }
    }
  }
}

TEST(math, sums_of_exponentials) {
  std::vector<double> weights{-1e4, -infinity, -1e4 + std::log(3.0)};
  CHECK_NEAR(normalize(weights), -1e4 + std::log(4.0L), 1e-11);
  CHECK_NEAR(weights[0], 0.25, 1e-11);
  CHECK(weights[1] == 0);
  CHECK_NEAR(log_add(1000, 1000), 1000 + std::log(2.0L), 1e-12);
  CHECK(log_add(-infinity, 2) == 2);
  CHECK(log_add(-infinity, -infinity) == -infinity);
}

TEST(math, median_is_that_of_a_sort) {
  dphmm::Rng rng(1);
  for (const dphmm::Index distinct : {1, 2, 5, 1'000'000}) {
    for (std::size_t size = 1; size < 3000; size += 1 + size / 8) {
      std::vector<double> values(size);
      for (double& value : values) value = rng.below(distinct);
      std::vector<double> sorted = values;
      std::ranges::sort(sorted);
      const double expected = sorted[(size - 1) / 2];
      CHECK(median(values) == expected);
      std::ranges::sort(values);
      CHECK(values == sorted);
      CHECK(median(sorted) == expected);
    }
  }
}

}  // namespace
