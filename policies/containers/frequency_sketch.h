#pragma once

#include <algorithm>
#include <cstdint>

#include "base/flat_array.h"
#include "base/trace.h"

namespace cachereplay {

// How many objects of the trace's mean size a cache holds: at least 1, at most all of them.
inline uint64_t TypicalObjectsHeld(const TraceShape& shape, uint64_t capacity) {
  if (capacity >= shape.total_size) return std::max<uint64_t>(shape.objects, 1);
  const __uint128_t held = static_cast<__uint128_t>(capacity) * shape.objects / shape.total_size;
  return std::max<uint64_t>(static_cast<uint64_t>(held), 1);
}

// TinyLFU's recent popularity (Einziger, Friedman and Manes 2017): counts that stop at 15, and are
// all halved, as is their sum, whenever that sum reaches the sample size.
//
// Dense ids let each object have a counter of its own, so these are the counts that a count-min
// sketch approximates, without its collisions. A counter notes when it was last written and catches
// up on the halvings when it is read, so ageing costs nothing.
class FrequencySketch {
 public:
  static constexpr uint32_t kLargestCount = 15;
  // Caffeine's sample size, for each object that the cache holds.
  static constexpr uint64_t kSamplePerObjectHeld = 10;

  // The usual sample size is kSamplePerObjectHeld * TypicalObjectsHeld(...).
  FrequencySketch(uint64_t objects, uint64_t sample_size)
      : counters_(objects), sample_size_(sample_size) {}

  [[gnu::always_inline]] void Prefetch(ObjectId id) const { counters_.Prefetch(id); }

  uint32_t Estimate(ObjectId id) const {
    const uint32_t counter = counters_[id];
    const uint32_t halvings_missed = halvings_ - (counter >> kCountBits);
    return (counter & kLargestCount) >> std::min(halvings_missed, kCountBits);
  }

  void Add(ObjectId id) {
    const uint32_t count = Estimate(id);
    const uint32_t step = count < kLargestCount;
    counters_[id] = halvings_ << kCountBits | (count + step);
    sum_ += step;
    if (sum_ >= sample_size_) [[unlikely]] {
      Halve();
    }
  }

 private:
  static constexpr uint32_t kCountBits = 4;
  static constexpr uint32_t kMostHalvings = UINT32_MAX >> kCountBits;

  [[gnu::noinline]] void Halve() {
    sum_ /= 2;
    if (++halvings_ < kMostHalvings) return;
    for (ObjectId id = 0; id < counters_.size(); ++id) counters_[id] = Estimate(id);
    halvings_ = 0;
  }

  FlatArray<uint32_t> counters_;  // halvings_ at the last write, above the count.
  uint64_t sample_size_;
  uint64_t sum_ = 0;
  uint32_t halvings_ = 0;
};

}  // namespace cachereplay
