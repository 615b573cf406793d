// Playback between the API's messages and the meter.
#pragma once

#include "server/replay/plan.h"

namespace cachereplay {

namespace v1 {
class Result;
}

// Switches playback on if the options ask for it or a policy keeps prefixes, and records its
// effective settings in `replay`. The plan has its trace, policies and popularity.
Status PlanPlaybackOf(v1::Replay& replay, Trace& trace, ReplayPlan& plan);

// Adds the stall metrics, and the prediction for a policy that keeps prefixes. The result has its
// watched objects.
void DescribePlayback(const ReplayPlan& plan, size_t cell, const StallMetrics& metrics,
                      v1::Result& result);

}  // namespace cachereplay
