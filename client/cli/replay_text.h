#pragma once

#include "cachereplay/v1/replay.pb.h"
#include "client/cli/session.h"

namespace cachereplay {

// Prints an ended replay as a table, or as JSON. Fails unless the replay succeeded.
Status ShowReplay(const Session& session, const v1::Replay& replay);

// Waits for a replay to end, with progress.
StatusOr<v1::Replay> AwaitReplay(Client& client, const std::string& name);

}  // namespace cachereplay
