#pragma once

#include <vector>

#include "base/trace.h"
#include "tests/support/status.h"

namespace cachereplay {

// Every column of a whole trace.
struct TraceColumns {
  explicit TraceColumns(Trace& trace) {
    const auto reader = trace.Read(kAllColumns);
    while (const RequestBlock* block = reader->Next()) {
      EXPECT_EQ(block->first, trace.shape().first_position + id.size());
      const auto append = [&](auto& all, const auto* part) {
        all.insert(all.end(), part, part + block->count);
      };
      append(id, block->id);
      append(size, block->size);
      append(next, block->next);
      append(previous, block->previous);
      append(time, block->time);
      append(bytes, block->bytes);
      append(value, block->value);
    }
    Must(trace.status());
  }

  bool operator==(const TraceColumns&) const = default;

  std::vector<ObjectId> id;
  std::vector<uint64_t> size;
  std::vector<Position> next;
  std::vector<Position> previous;
  std::vector<int64_t> time;
  std::vector<uint64_t> bytes;
  std::vector<double> value;
};

}  // namespace cachereplay
