#pragma once

#include <string>
#include <vector>

#include "cachereplay/v1/replay.pb.h"

namespace cachereplay {

// A header, then one row for each cell. The columns are always the same, and a figure that does not
// apply is empty. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string ResultsCsv(const std::vector<v1::Replay>& replays);

}  // namespace cachereplay
