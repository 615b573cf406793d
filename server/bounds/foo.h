// FOO (Berger, Beckmann and Harchol-Balter 2018): the best that a whole-object policy can do,
// bracketed by a min-cost flow.
//
// The flow finds the best schedule for a cache that may keep any fraction of an object from one
// request to the next, which bounds the optimum from above. The objects that it keeps whole are a
// feasible schedule, which bounds it from below. With equal sizes the two meet.
#pragma once

#include <cstdint>

#include "base/status.h"
#include "base/stop_check.h"
#include "base/trace.h"
#include "server/bounds/hit_counts.h"

namespace cachereplay {

// Time grows faster than the square of the requests. A warm-up does not count towards the limit.
inline constexpr uint64_t kMostFooRequests = 100'000;

struct FooBounds {
  HitCounts lower;  // Some offline policy reaches it.
  HitCounts upper;  // No policy passes it.
};

// Refuses a trace that is too large, and says what to use instead. Reads no requests.
Status CheckFoo(const TraceShape& shape, uint64_t warmup = 0);

// For the requests after the first `warmup`. The capacity is in the unit of the size column.
StatusOr<FooBounds> SolveFoo(Trace& trace, uint64_t capacity, uint64_t warmup = 0,
                             const StopCheck& stop = {});

}  // namespace cachereplay
