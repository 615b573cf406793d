// Small helpers for text that users wrote or will read.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cachereplay {

// Valid UTF-8 that is safe on a terminal, in a log line and in a protobuf string: control
// characters, direction overrides and bytes that are not UTF-8 become \xNN.
std::string Printable(std::string_view bytes);

// Printable, in single quotes, and cut to a length that suits a message.
std::string Quoted(std::string_view bytes);

// Keeps empty parts; empty text gives one empty part. The parts point into `text`.
std::vector<std::string_view> Split(std::string_view text, char separator);
std::string Join(const std::vector<std::string>& parts, std::string_view separator);

// " Did you mean 'NAME'?" for the name nearest to `typed`, or "" if none is near.
std::string DidYouMean(std::string_view typed, const std::vector<std::string>& names);

}  // namespace cachereplay
