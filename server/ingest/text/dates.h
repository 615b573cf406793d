#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "server/ingest/settings.h"

namespace cachereplay::ingest {

struct Date {
  enum class Problem { kNone, kNotADate, kDayOrMonth, kUnknownZone };
  Problem problem = Problem::kNone;
  int64_t time = 0;  // Unix nanoseconds.
};

// Reads ISO 8601, the Common Log Format's spelling, those of mail and of ctime(), and numeric dates
// with the day or the month first. A clock time alone counts from midnight. A date that can have
// only one `order` sets it, if it is unknown.
Date ParseDate(std::string_view text, const Settings& settings, DateOrder& order);

// Seconds east of Greenwich, from "Z", "+02:00", "-0700", "UTC+2" or a name with one meaning.
std::optional<int64_t> ParseZoneOffset(std::string_view text);

}  // namespace cachereplay::ingest
