// Traces that are another trace, changed as it is read. Each borrows the one that it wraps.
#pragma once

#include <cstdint>
#include <memory>

#include "base/trace.h"

namespace cachereplay {

// Turns the sizes of blocks into another unit.
class SizeConverter {
 public:
  static constexpr uint64_t kSlots = 0;

  // `unit` is bytes a chunk, 1 to change nothing, or kSlots to make every size 1.
  explicit SizeConverter(uint64_t unit);

  uint64_t Convert(uint64_t size) const { return unit_ == kSlots ? 1 : (size - 1) / unit_ + 1; }
  // Valid until the next call.
  RequestBlock Convert(RequestBlock block);
  // What to read, to have `wanted` after the conversion.
  Columns Needs(Columns wanted) const { return unit_ == kSlots ? wanted & ~kSizeColumn : wanted; }

 private:
  uint64_t unit_;
  FlatArray<uint64_t> sizes_{RequestBlock::kMostRequests};
};

// With sizes as a SizeConverter of `unit` gives them, which add up to `total_size`.
std::unique_ptr<Trace> Resized(Trace& trace, uint64_t unit, uint64_t total_size);

// The trace twice. The clock and the index run on into the second pass, which begins one mean gap
// after the first ends.
std::unique_ptr<Trace> Twice(Trace& trace);

// With the times of a seeded Poisson process. Its shape's duration is the expected one.
std::unique_ptr<Trace> WithArrivals(Trace& trace, double per_second, uint64_t seed);

// Requests `from` up to `to` of a block, which is not to be used for prefetching.
RequestBlock Slice(RequestBlock block, size_t from, size_t to);

}  // namespace cachereplay
