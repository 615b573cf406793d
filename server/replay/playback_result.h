// From the stall meter to the API's result.
#pragma once

#include "server/replay/plan.h"

namespace cachereplay {

namespace v1 {
class Result;
}

// Adds the stall metrics, and the prediction for a policy that keeps prefixes. The result has its
// watched objects.
void DescribePlayback(const ReplayPlan& plan, size_t cell, const StallMetrics& metrics,
                      v1::Result& result);

}  // namespace cachereplay
