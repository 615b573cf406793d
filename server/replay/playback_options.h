// From the API's playback options to a replay's plan.
#pragma once

#include "server/replay/plan.h"

namespace cachereplay {

namespace v1 {
class Playback;
}

// What PlanPlaybackOf would refuse on any trace.
Status CheckPlaybackOptions(const v1::Playback& options);

// Switches playback on if the options ask for it or a policy keeps prefixes, and records its
// effective settings in `replay`. The plan has its trace, policies and popularity.
Status PlanPlaybackOf(v1::Replay& replay, Trace& trace, ReplayPlan& plan);

}  // namespace cachereplay
