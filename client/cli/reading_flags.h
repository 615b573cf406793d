#pragma once

#include "cachereplay/v1/reading.pb.h"
#include "client/cli/command.h"

namespace cachereplay {

// The options that say how files are read. `sample_flag` names the one that samples keys, since
// `replay` has a --sample of its own.
void DeclareReadingFlags(Flags& flags, v1::ReadingOptions& options,
                         const char* sample_flag = "--sample-keys");

}  // namespace cachereplay
