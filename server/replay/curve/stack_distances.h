#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "base/flat_array.h"
#include "base/trace.h"

namespace cachereplay {

// LRU stack distances (Mattson, Gecsei, Slutz and Traiger 1970) with sizes: the size of a request's
// object plus those of the other objects requested since it last was. An LRU cache that admits all
// those objects hits exactly if the distance is at most its capacity.
//
// Each request appends its object to a row of slots and vacates the object's earlier slot. What
// lies after a slot is then all that was appended since, less what was vacated after it, which a
// tree of sums tells. When the row is full the objects close up, so memory follows their number.
class StackDistances {
 public:
  static constexpr Columns kColumns = kIdColumn | kSizeColumn;
  static constexpr uint64_t kFirstRequest = std::numeric_limits<uint64_t>::max();
  static constexpr uint64_t kMemoryPerObject = 48;

  // An object larger than `largest_admitted` adds to no distance but its own.
  explicit StackDistances(uint64_t objects, uint64_t largest_admitted = kLargestSize);

  // A distance or kFirstRequest for each request, valid until the next call. Blocks come in order.
  std::span<const uint64_t> Measure(const RequestBlock& block);

 private:
  struct Place {
    uint64_t slot;      // 0 before the first request.
    uint64_t appended;  // appended_ just after it was. Only differences count, so it may wrap.
  };

  void CloseUp();

  const uint64_t largest_admitted_;
  const uint64_t slots_;
  FlatArray<Place> places_;
  // Level l has an entry for each 8^l slots: the size vacated in its later siblings, which share a
  // cache line with it.
  std::vector<FlatArray<uint64_t>> levels_;
  uint64_t next_slot_ = 1;
  uint64_t appended_ = 0;

  // For the block at hand.
  FlatArray<uint64_t> vacated_slots_{RequestBlock::kMostRequests + RequestBlock::kPadding};
  FlatArray<uint64_t> vacated_sizes_{RequestBlock::kMostRequests};
  FlatArray<uint64_t> distances_{RequestBlock::kMostRequests};
};

}  // namespace cachereplay
