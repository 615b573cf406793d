#pragma once

#include <memory>
#include <vector>

#include "base/flat_array.h"
#include "base/trace.h"
#include "server/index/run_spool.h"
#include "server/index/size_rule.h"
#include "server/store/trace_store.h"

namespace cachereplay {

// All that is known once every request has been seen. The arrays are by object id.
struct Census {
  uint64_t requests = 0;
  uint64_t objects = 0;
  uint64_t bytes = 0;
  int64_t start_time = 0;
  int64_t duration = 0;
  FlatArray<uint64_t> object_requests;
  FlatArray<uint64_t> object_size;
  FlatArray<uint64_t> object_bytes;
  FlatArray<double> object_value;  // Empty without values.
  FlatArray<KeyNumber> object_key;
  bool bytes_are_sizes = true;  // In every request.

  // Seconds at every clock_step-th request.
  std::vector<double> clock;
  uint64_t clock_step = 1;
  // For each block: its ids, previous distances and bytes, packed one after the other.
  std::vector<SpoolFile::Piece> blocks;
};

// Reads the runs in order of time, numbers the objects, and writes the columns that do not depend
// on later requests. What the backward pass needs goes to `spool`.
StatusOr<Census> RunForwardPass(RunSpool& runs, RequestFields fields, SizeRule rule,
                                const StopCheck& stop, SpoolFile& spool, TraceWriter& writer);

}  // namespace cachereplay
