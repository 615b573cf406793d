// LRU's exact hit counts at many capacities, and the smallest capacity that reaches a goal.
//
// From the largest object's size up, stack distances answer for all capacities at once. Below it,
// each capacity admits a different set of objects, so a larger cache can even hit less.
#pragma once

#include <cstdint>
#include <vector>

#include "base/status.h"
#include "base/trace.h"
#include "server/bounds/hit_counts.h"

namespace cachereplay {

// Capacities are in the unit of the size column. The first `warmup` requests are not counted.
struct CurvePoint {
  uint64_t capacity = 0;
  HitCounts counts;
};

// In one pass. The capacities ascend, and none is below the size of the largest object.
StatusOr<std::vector<CurvePoint>> LruCurve(Trace& trace, const std::vector<uint64_t>& capacities,
                                           uint64_t warmup);

// The smallest capacity from `least` on at which LRU has `hits` hits or more, in a few passes. The
// trace must have that many counted requests that are not their object's first.
StatusOr<CurvePoint> SmallestLruCapacity(Trace& trace, uint64_t hits, uint64_t warmup,
                                         uint64_t least = 1);

}  // namespace cachereplay
