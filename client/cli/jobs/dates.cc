#include "client/cli/jobs/dates.h"

#include <absl/time/clock.h>
#include <absl/time/time.h>

#include "base/text.h"
#include "base/units.h"

namespace cachereplay {
namespace {

std::optional<uint64_t> DaysBack(std::string_view word) {
  constexpr std::string_view kBefore = "today-";
  constexpr uint64_t kMostDays = 36'500;
  if (word == "today") return 0;
  if (word == "yesterday") return 1;
  if (!word.starts_with(kBefore)) return std::nullopt;
  const std::optional<uint64_t> days = ParseCount(word.substr(kBefore.size()));
  return days <= kMostDays ? days : std::nullopt;
}

}  // namespace

StatusOr<absl::CivilDay> ChooseToday(const std::string& given, const std::string& time_zone) {
  absl::TimeZone zone = absl::LocalTimeZone();
  if (!time_zone.empty() && !absl::LoadTimeZone(time_zone, &zone)) {
    return Invalid("Unknown time_zone {}. Give a name like Europe/Berlin or UTC.",
                   Quoted(time_zone));
  }
  if (given.empty()) return absl::ToCivilDay(absl::Now(), zone);
  absl::CivilDay day;
  if (!absl::ParseCivilTime(given, &day) || absl::FormatCivilTime(day) != given) {
    return Invalid("Cannot read the date {}. Write it as 2024-01-31.", Quoted(given));
  }
  return day;
}

StatusOr<std::string> ExpandDates(std::string_view text, absl::CivilDay today) {
  std::string expanded;
  for (size_t at = 0; at < text.size(); ++at) {
    const bool is_doubled = text.substr(at, 2) == "{{" || text.substr(at, 2) == "}}";
    if (is_doubled || text[at] != '{') {
      expanded += text[at];
      at += is_doubled ? 1 : 0;
      continue;
    }
    const size_t end = text.find('}', at);
    const std::string_view field = text.substr(at + 1, end - at - 1);
    const size_t colon = field.find(':');
    const std::optional<uint64_t> days = DaysBack(field.substr(0, colon));
    if (end == std::string_view::npos || !days) {
      return Invalid(
          "Cannot read the date in {}. Write {{today}}, {{yesterday}}, {{today-7}} or "
          "{{yesterday:%Y%m%d}}, and a brace itself twice.",
          Quoted(text));
    }
    const std::string format(colon == std::string_view::npos ? "%Y-%m-%d"
                                                             : field.substr(colon + 1));
    const absl::TimeZone utc = absl::UTCTimeZone();
    expanded +=
        absl::FormatTime(format, absl::FromCivil(today - static_cast<int64_t>(*days), utc), utc);
    at = end;
  }
  return expanded;
}

double NoonOf(const std::string& date) {
  absl::CivilDay day;
  absl::ParseCivilTime(date, &day);
  return static_cast<double>(absl::CivilSecond(absl::CivilHour(day) + 12) - absl::CivilSecond());
}

}  // namespace cachereplay
