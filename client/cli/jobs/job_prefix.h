#pragma once

#include <string_view>

namespace cachereplay {

// The names of the traces and replays that jobs make start with this.
inline constexpr std::string_view kJobPrefix = "job/";

}  // namespace cachereplay
