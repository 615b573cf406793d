#include <algorithm>
#include <vector>

#include <gtest/gtest.h>

#include "tests/support/policy_harness.h"

namespace cachereplay {
namespace {

// A list with the next victim first; LRU differs from FIFO in moving a hit to the end.
std::string PlainQueue(const MemoryTrace& trace, uint64_t capacity, bool renew_on_hit) {
  std::vector<size_t> queue;
  uint64_t used = 0;
  std::string pattern;
  for (size_t i = 0; i < trace.shape().requests; ++i) {
    const auto found = std::find_if(queue.begin(), queue.end(),
                                    [&](size_t j) { return trace.ids[j] == trace.ids[i]; });
    pattern += found == queue.end() ? '0' : '1';
    if (found != queue.end()) {
      if (renew_on_hit) std::rotate(found, found + 1, queue.end());
    } else if (trace.sizes[i] <= capacity) {
      for (used += trace.sizes[i]; used > capacity; queue.erase(queue.begin())) {
        used -= trace.sizes[queue.front()];
      }
      queue.push_back(i);
    }
  }
  return pattern;
}

TEST(Lru, KeepsWhatWasUsedLast) { EXPECT_EQ(HitPattern("lru", Letters("ABACAB"), 2), "001010"); }

TEST(Lru, EvictsNothingForAnOversizeObject) {
  EXPECT_EQ(HitPattern("lru", Letters("ABCABC", {2, 2, 5}), 4), "000110");
}

TEST(Lru, MatchesItsPlainTwin) {
  ExpectSameAsTwin("lru", [](auto& trace, auto size) { return PlainQueue(trace, size, true); });
}

}  // namespace
}  // namespace cachereplay
