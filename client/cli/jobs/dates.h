// The dates in a job's paths and names.
#pragma once

#include <string>
#include <string_view>

#include <absl/time/civil_time.h>

#include "base/status.h"

namespace cachereplay {

// The day `given` as 2024-01-31 or, if that is empty, today in `time_zone` (empty: the machine's).
StatusOr<absl::CivilDay> ChooseToday(const std::string& given, const std::string& time_zone);

// Fills in {today}, {yesterday} and {today-N}, each with an optional strftime format after a
// colon. "{{" and "}}" stand for braces.
StatusOr<std::string> ExpandDates(std::string_view text, absl::CivilDay today);

// Noon UTC of a day written as 2024-01-31, in Unix time.
double NoonOf(const std::string& date);

}  // namespace cachereplay
