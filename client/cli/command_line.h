#pragma once

#include "client/cli/session.h"

namespace cachereplay {

// Parses the arguments, runs the command, reports any error, and returns the exit code.
int RunCommandLine(int argc, const char* const* argv, EmbeddedStarter start_embedded);

}  // namespace cachereplay
