#pragma once

#include <cstdint>
#include <vector>

#include "base/status.h"
#include "base/stop_check.h"

namespace cachereplay {

struct FlowArc {
  size_t from;
  size_t to;
  int64_t room;
  int64_t cost;  // Of one unit.
};

// The flow on each arc that meets the nodes' supplies, negative for demands, at the least cost.
// There must be such a flow. Flows, and costs along any path, must stay below 2^62.
StatusOr<std::vector<int64_t>> MinCostFlow(const std::vector<int64_t>& supplies,
                                           const std::vector<FlowArc>& arcs, const StopCheck& stop);

}  // namespace cachereplay
