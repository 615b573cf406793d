// The names of stored things.
#pragma once

#include <string>
#include <string_view>

#include "base/status.h"

namespace cachereplay {

// 1 to 200 bytes of printable text. `what` starts the message: "The trace's name".
Status CheckName(std::string_view what, std::string_view name);

// "PREFIX-20240131-235959-" and then digits that tell apart all names of that second. Later names
// sort later.
std::string UniqueName(std::string_view prefix);

}  // namespace cachereplay
