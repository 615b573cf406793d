#include "server/ingest/text/title.h"

#include <algorithm>

#include "server/ingest/text/words.h"

namespace cachereplay::ingest {

bool MayBeTitle(std::string_view line) {
  constexpr size_t kLongestTitle = 200;
  constexpr std::string_view kMarks = " \t,;|\"";
  const bool has_quoted_path = line.find('"') != line.npos && line.find('/') != line.npos;
  if (line.size() > kLongestTitle || has_quoted_path) return false;
  line.remove_prefix(std::min(line.find_first_not_of(kMarks), line.size()));
  if (line.find_first_of("/{#") == 0) return false;

  const bool starts_with_digit = !line.empty() && IsDigit(line[0]);
  size_t words = 0;
  size_t numbers = 0;
  while (!line.empty()) {
    const std::string_view part = line.substr(0, line.find_first_of(kMarks));
    line.remove_prefix(std::min(part.size() + 1, line.size()));
    if (part.empty()) continue;
    words += !IsDigit(part[0]);
    // After a word, a date or a clock time says when the file was made.
    numbers += starts_with_digit ? IsDigit(part[0]) : ConsistsOf(part, IsDigit);
  }
  // Most requests start with a number, and so does "2024 access log".
  return starts_with_digit ? numbers == 1 && words >= 2 : numbers <= words;
}

size_t FirstLineBelowTitle(const std::vector<std::string_view>& lines) {
  for (size_t i = 0; i < lines.size() && i <= kMostTitleLines; ++i) {
    if (!MayBeTitle(lines[i])) return i;
  }
  return 0;
}

}  // namespace cachereplay::ingest
