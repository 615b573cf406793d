// Replays on the terminal.
#pragma once

#include "cachereplay/v1/replay.pb.h"
#include "client/cli/session.h"

namespace cachereplay {

// Prints a replay as tables, or as JSON, and concludes it. Those of `policies` that see the future
// are never marked as the best.
Status ShowReplay(const Session& session, const v1::Replay& replay,
                  const v1::ListPoliciesResponse& policies = {});

// Each distinct warning once, on standard error.
void WarnAboutReplay(const v1::Replay& replay);
// Warns, and fails if the replay failed or was cancelled.
Status ConcludeReplay(const v1::Replay& replay);

// Waits for a replay to end, with progress.
StatusOr<v1::Replay> AwaitReplay(Client& client, const std::string& name);

}  // namespace cachereplay
