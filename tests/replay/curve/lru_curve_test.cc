#include "server/replay/curve/lru_curve.h"

#include <algorithm>
#include <numeric>

#include "server/replay/curve/capacity_search.h"
#include "server/replay/curve/stack_distances.h"
#include "tests/support/policy_harness.h"
#include "tests/support/status.h"

namespace cachereplay {
namespace {

using Numbers = std::vector<uint64_t>;
constexpr uint64_t kFirst = StackDistances::kFirstRequest;

Numbers Distances(MemoryTrace trace, uint64_t largest_admitted = kLargestSize) {
  StackDistances stack(trace.shape().objects, largest_admitted);
  Numbers distances;
  for (const auto reader = trace.Read(StackDistances::kColumns);
       const RequestBlock* block = reader->Next();) {
    for (const uint64_t distance : stack.Measure(*block)) distances.push_back(distance);
  }
  return distances;
}

Numbers PlainDistances(const MemoryTrace& trace, uint64_t largest_admitted) {
  std::vector<size_t> stack;  // Each object's latest request, the most recent last.
  Numbers distances;
  for (size_t i = 0; i < trace.sizes.size(); ++i) {
    uint64_t distance = trace.sizes[i];
    size_t depth = stack.size();
    for (; depth > 0 && trace.ids[stack[depth - 1]] != trace.ids[i]; --depth) {
      const uint64_t size = trace.sizes[stack[depth - 1]];
      distance += size <= largest_admitted ? size : 0;
    }
    distances.push_back(depth == 0 ? kFirst : distance);
    if (depth > 0) stack.erase(stack.begin() + depth - 1);
    stack.push_back(i);
  }
  return distances;
}

HitCounts ReplayLru(MemoryTrace& trace, uint64_t capacity, uint64_t warmup) {
  const std::string pattern = HitPattern("lru", trace, capacity);
  HitCounts counts;
  for (size_t i = warmup; i < pattern.size(); ++i) {
    if (pattern[i] == '1') counts = {counts.hits + 1, counts.hit_bytes + trace.sizes[i]};
  }
  return counts;
}

TEST(StackDistances, WorkedExample) {
  EXPECT_EQ(Distances(Letters("ABCBBA", {1, 20, 300})),
            (Numbers{kFirst, kFirst, kFirst, 320, 20, 321}));
  EXPECT_EQ(Distances(Letters("ABCBCA", {1, 20, 300}), 20),
            (Numbers{kFirst, kFirst, kFirst, 20, 320, 21}));
}

TEST(StackDistances, MatchAPlainStackAcrossManyClosingsUp) {
  for (uint64_t seed = 0; seed < 6; ++seed) {
    const uint64_t largest = seed == 5 ? kLargestSize : 1 + 50 * seed;
    const MemoryTrace::Content content =
        RandomContent(seed, {.requests = 30000, .objects = 3 + 40 * seed, .largest_size = largest});
    const uint64_t admitted = seed % 2 == 0 ? 30 : kLargestSize;
    EXPECT_EQ(Distances(MemoryTrace(content), admitted),
              PlainDistances(MemoryTrace(content), admitted))
        << seed;
  }
}

TEST(LruCurve, EqualsReplayFromTheLargestObjectUp) {
  for (uint64_t seed = 0; seed < 8; ++seed) {
    MemoryTrace trace(RandomContent(seed, {.largest_size = 1 + 4 * seed}));
    const uint64_t warmup = seed % 2 * 170;
    Numbers capacities(1 + 11 * seed);
    std::iota(capacities.begin(), capacities.end(), trace.shape().largest_size);
    const std::vector<CurvePoint> points = Must(LruCurve(trace, capacities, warmup));
    ASSERT_EQ(points.size(), capacities.size());
    for (const CurvePoint& point : points) {
      const HitCounts replayed = ReplayLru(trace, point.capacity, warmup);
      EXPECT_EQ(point.counts.hits, replayed.hits) << seed << " at " << point.capacity;
      EXPECT_EQ(point.counts.hit_bytes, replayed.hit_bytes) << seed << " at " << point.capacity;
    }
  }
}

TEST(SmallestLruCapacity, FindsASmallCacheThatHitsMoreThanALargerOne) {
  // One byte holds A and refuses B. With ten, each evicts the other. Eleven hold both.
  MemoryTrace trace = Letters("ABABABA", {1, 10});
  EXPECT_EQ(ReplayLru(trace, 10, 0).hits, 0);
  EXPECT_EQ(Must(SmallestLruCapacity(trace, 3, 0)).capacity, 1);
  EXPECT_EQ(Must(SmallestLruCapacity(trace, 4, 0)).capacity, 11);
}

TEST(SmallestLruCapacity, IsTheFirstThatAReplayOfEveryCapacityFinds) {
  for (uint64_t seed = 0; seed < 18; ++seed) {
    auto content = RandomContent(seed, {.requests = 150, .objects = 12, .largest_size = 1 + seed});
    if (seed % 3 > 0) content.sizes[seed % 4] = 40 + 5 * seed;
    MemoryTrace trace(content);
    const uint64_t warmup = seed % 2 * 40;
    uint64_t reached = 0;
    for (uint64_t capacity = 1; capacity <= trace.shape().total_size; ++capacity) {
      const HitCounts replayed = ReplayLru(trace, capacity, warmup);
      if (replayed.hits <= reached) continue;
      for (const uint64_t hits : {reached + 1, replayed.hits}) {
        const CurvePoint found = Must(SmallestLruCapacity(trace, hits, warmup));
        ASSERT_EQ(found.capacity, capacity) << "seed " << seed << ", " << hits << " hits";
        EXPECT_EQ(found.counts.hits, replayed.hits);
        EXPECT_EQ(found.counts.hit_bytes, replayed.hit_bytes);
      }
      reached = replayed.hits;
    }
  }
}

TEST(SmallestLruCapacity, IsExactToTheByteAmongHugeObjects) {
  MemoryTrace trace = Letters("ABCABC", {kLargestSize, kLargestSize - 1, kLargestSize - 2});
  EXPECT_EQ(Must(SmallestLruCapacity(trace, 2, 0)).capacity, 3 * kLargestSize - 3);
  EXPECT_EQ(Must(SmallestLruCapacity(trace, 1, 0)).capacity, kLargestSize - 2);
}

TEST(CapacitySearch, SpansARange) {
  EXPECT_EQ(SpanCapacities({.most = 10, .steps = 2}), (Numbers{1, 2, 3, 4, 6, 8, 10}));
  EXPECT_EQ(SpanCapacities({.least = 3, .most = 32, .steps = 4, .dense_from = 14}),
            (Numbers{4, 8, 14, 16, 20, 24, 28, 32}));
  EXPECT_EQ(SpanCapacities({.least = 5, .most = 1}), Numbers{1});
}

TEST(CapacitySearch, CountsHitsAsTheReportedRatioWould) {
  EXPECT_EQ(HitsForRatio(0.07, 100), 7);  // 0.07 * 100 is a little above 7.
  EXPECT_EQ(HitsForRatio(0.5, 7), 4);
  EXPECT_EQ(HitsForRatio(1, 7), 7);
  EXPECT_EQ(HitsForRatio(1e-300, 7), 1);
}

TEST(CapacitySearch, BisectsInFewReplays) {
  int replays = 0;
  const auto a_hit_a_byte = [&](uint64_t capacity) -> StatusOr<HitCounts> {
    ++replays;
    return HitCounts{.hits = capacity};
  };
  EXPECT_EQ(Must(SearchCapacity(a_hit_a_byte, 777, 1, 5000, {}))->capacity, 777);
  EXPECT_EQ(Must(SearchCapacity(a_hit_a_byte, 1, 1, 5000, {}))->capacity, 1);
  EXPECT_FALSE(Must(SearchCapacity(a_hit_a_byte, 5001, 1, 5000, {})).has_value());

  replays = 0;
  const std::vector<CurvePoint> known = {{1 << 30, {1 << 30}}, {1 << 29, {1 << 29}}};
  const uint64_t found = Must(SearchCapacity(a_hit_a_byte, 1e9, 1, 1e12, known))->capacity;
  EXPECT_GE(found, 1e9);
  EXPECT_LE(found, 1.001002e9);
  EXPECT_LE(replays, 10);
}

}  // namespace
}  // namespace cachereplay
