#pragma once

#include <string>
#include <vector>

#include "cachereplay/v1/replay.pb.h"

namespace cachereplay {

// The shell command that makes a generated trace again; empty if it records no workload.
std::string GenerateCommand(const v1::Trace& trace);

// The shell command that gives this replay's results again. `files` are those that a temporary
// trace was read from, which the server does not know.
std::string ReplayCommand(const v1::Replay& replay, const std::vector<std::string>& files = {});

}  // namespace cachereplay
