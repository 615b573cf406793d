// Numbers, sizes and durations as people write them. Parsers take the whole text or nothing, and
// leave the message to the caller, who knows what the value is for.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace cachereplay {

inline constexpr int64_t kNanosecondsPerSecond = 1'000'000'000;

// A finite number: "0.5", "-2", "1e-3".
std::optional<double> ParseReal(std::string_view text);
// A whole number, not negative: "1000", "1e6", "2.5e3".
std::optional<uint64_t> ParseCount(std::string_view text);
// "500B", "64MiB", "1.5GB" (10^9), in any case. The unit is required. Rounds down to whole bytes.
std::optional<uint64_t> ParseBytes(std::string_view text);
// Nanoseconds from a number with ns, us, ms, s, m or min, h, d or w. The unit is required.
std::optional<int64_t> ParseDuration(std::string_view text);
// That share of `whole`, rounded down without floating-point error: "29%" of 100 is 29.
std::optional<uint64_t> ParseShareOf(std::string_view percent, uint64_t whole);

std::string FormatCount(uint64_t count);    // "1,234,567"
std::string FormatBytes(uint64_t bytes);    // "500 B", "64 MiB", "1.53 GiB"
std::string FormatSeconds(double seconds);  // "12 ms", "3.5 s", "11.2 h"

}  // namespace cachereplay
