// Prefix sums against two passes in long double, on series that plain prefix sums get wrong.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <dphmm/models/normal.hpp>
#include <dphmm/random.hpp>
#include <dphmm/sums/moment_sums.hpp>
#include <functional>
#include <numeric>
#include <vector>

#include "check.hpp"

namespace {

using dphmm::Index;
using namespace dphmm::detail;

constexpr Index row_count = 1500;
using Rows = std::vector<std::array<double, 2>>;

template <std::size_t Width>
void check_range(const Moments<Width>& actual, const Rows& all, Index start, Index end) {
  Rows rows(all.begin() + start, all.begin() + end);
  std::erase_if(rows, [](const auto& row) { return std::isnan(row[0] + row[1]); });
  const auto count = static_cast<long double>(rows.size());
  CHECK(actual.count == count);
  if (rows.empty()) return;
  std::array<long double, 2> mean{};
  std::array<long double, 3> scatter{};
  for (std::size_t i = 0; i < 2; ++i) {
    for (const auto& row : rows) mean[i] += row[i];
    mean[i] /= count;
    for (std::size_t j = 0; j <= i; ++j) {
      for (const auto& row : rows) {
        scatter[triangle(i) + j] += (row[i] - mean[i]) * (row[j] - mean[j]);
      }
    }
  }
  // Errors are small beside the unit noise, or beside the range's own spread where that is more.
  const std::array spread{std::sqrt(scatter[0]), std::sqrt(scatter[2])};
  for (std::size_t i = 0; i < 2; ++i) {
    CHECK_NEAR(actual.mean[i], mean[i], 1e-6 + 1e-14 * (std::abs(mean[i]) + spread[i]));
    for (std::size_t j = 0; j <= i; ++j) {
      CHECK_NEAR(actual.scatter[triangle(i) + j], scatter[triangle(i) + j],
                 1e-3 + 1e-9 * spread[i] * spread[j]);
    }
  }
}

/// The first column is unit noise plus signal(t), and the second is correlated with that noise.
void check_sums(const std::function<double(Index)>& signal) {
  dphmm::Rng rng(1);
  Rows rows(row_count);
  for (Index t = 0; t < row_count; ++t) {
    const double noise = rng.normal();
    rows[t] = {signal(t) + noise, noise + rng.normal()};
  }
  const auto fill = [&](Index t, auto& row) { std::ranges::copy(rows[t], row.begin()); };
  const MomentSums<2> fixed(row_count, {1, 1}, fill);
  const MomentSums<dynamic> flexible(row_count, {1, 1}, fill);
  const auto check_both = [&](Index start, Index end) {
    check_range(fixed(start, end), rows, start, end);
    check_range(flexible(start, end), rows, start, end);
  };
  check_both(0, row_count);
  for (Index start = 0; start <= row_count; ++start) {
    check_both(start, std::min(row_count, start + rng.below(12)));
    if (start % 10 == 0) check_both(start, start + rng.below(row_count - start + 1));
  }
}

TEST(moment_sums, noise) {
  check_sums([](Index) { return 0; });
}

TEST(moment_sums, after_huge_values) {
  check_sums([](Index t) { return t == 0 ? 1e15 : t % 200 == 77 ? -1e100 : 0; });
}

TEST(moment_sums, at_far_levels) {
  check_sums([](Index) { return 1e12; });
  check_sums([](Index t) { return 1e9 * (t / 130 % 3); });
}

TEST(moment_sums, along_a_steep_drift) {
  check_sums([](Index t) { return 1e3 * t; });
}

TEST(moment_sums, the_normal_kernel_in_several_zones) {
  dphmm::Rng rng(1);
  std::vector<double> y(3000);
  for (Index t = 0; t < 3000; ++t) y[t] = rng.normal() + (t / 1000 == 1 ? 1e7 : 0);
  const Erased model{dphmm::Normal(y)};
  for (const Index length : {1, 7, 1000}) {
    std::vector<Index> edges(y.size() + 1);
    std::iota(edges.begin(), edges.end(), 0);
    std::vector<double> batch(edges.size() - length);
    model.log_marginals(edges.data(), &edges[length], batch);
    for (Index t = 0; t < std::ssize(batch); ++t) {
      const double alone = model.log_marginal(t, t + length);
      CHECK_NEAR(batch[t], alone, 1e-6 + 1e-12 * std::abs(alone));
    }
  }
}

TEST(moment_sums, across_gaps) {
  const double missing = std::nan("");
  check_sums([=](Index t) { return t < 300 ? missing : 1e9; });
  check_sums([=](Index t) { return t % 500 < 280 || t % 7 == 0 ? missing : t > 700 ? 1e9 : 0; });
  check_sums([=](Index t) { return t > 900 ? missing : t == 900 ? 1e30 : 0; });
}

}  // namespace
