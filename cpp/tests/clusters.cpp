// From draws to the reported changes, on traces that are written out.
#include <dphmm/runtime/recording.hpp>
#include <dphmm/summaries/clusters.hpp>
#include <vector>

#include "check.hpp"

namespace {

using dphmm::Index;
using Places = std::vector<Index>;

/// Of 100 draws on 200 points, dealt to the chains in turn.
template <class Partition>
Places clustered(const Partition& partition_of_draw, Index min_length = 1, int chains = 1) {
  std::vector<dphmm::Trace> traces(chains);
  for (int draw = 0; draw < 100; ++draw) {
    const Places places = partition_of_draw(draw);
    dphmm::detail::record(traces[draw % chains], {places, 1, 1, 0, {}});
  }
  return dphmm::detail::Clusters(traces, 200, min_length).changepoints();
}

TEST(clusters, equal_draws_are_reported_as_they_are) {
  for (const Places& places : {Places{}, Places{70}, Places{1, 50, 51, 52, 199}}) {
    CHECK(clustered([&](int) { return places; }) == places);
  }
}

TEST(clusters, a_change_needs_most_of_the_draws) {
  CHECK(clustered([](int i) { return i < 95 ? Places{70} : Places{}; }) == Places{70});
  CHECK(clustered([](int i) { return i < 40 ? Places{70} : Places{}; }).empty());
}

TEST(clusters, two_boundaries_of_one_draw_count_once) {
  CHECK(clustered([](int i) { return i < 40 ? Places{69, 70, 71} : Places{}; }).empty());
}

TEST(clusters, a_vague_change_is_one_change_at_its_median) {
  CHECK(clustered([](int i) { return Places{60 + i % 11}; }) == Places{65});
}

TEST(clusters, a_vague_change_may_lie_at_either_end) {
  CHECK(clustered([](int i) { return Places{1 + i % 11}; }) == Places{6});
  CHECK(clustered([](int i) { return Places{189 + i % 11}; }) == Places{194});
}

TEST(clusters, a_sharp_place_beats_the_median) {
  CHECK(clustered([](int i) { return Places{i < 45 ? 60 : 61 + i % 5}; }) == Places{60});
}

TEST(clusters, a_boundary_that_could_be_anywhere_is_no_change) {
  CHECK(clustered([](int i) { return Places{1 + 2 * i}; }).empty());
}

TEST(clusters, a_sure_change_does_not_hide_a_vague_one) {
  const auto draws = [](int i) { return Places{50, 55 + i % 11}; };
  CHECK(clustered(draws) == Places{50, 60});
  CHECK(clustered(draws, 1, 4) == Places{50, 60});
}

TEST(clusters, changes_keep_the_least_length) {
  const auto draws = [](int i) { return Places{50 + i % 7, 60 + i % 7, 70 + i % 7}; };
  const Places found = clustered(draws, 10);
  CHECK(found.size() == 3);
  CHECK(found[1] - found[0] >= 10 && found[2] - found[1] >= 10);
}

}  // namespace
