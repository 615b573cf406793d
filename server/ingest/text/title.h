// The words that people put above their data.
#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

namespace cachereplay::ingest {

inline constexpr size_t kMostTitleLines = 10;

// Whether a line is more like a heading, or the rule below one, than like a damaged request.
bool MayBeTitle(std::string_view line);

// The place of the first line that can be no title, or 0 if that is too far down.
size_t FirstLineBelowTitle(const std::vector<std::string_view>& lines);

}  // namespace cachereplay::ingest
