#include "server/ingest/text/numbers.h"

#include "base/units.h"
#include "server/ingest/text/words.h"

namespace cachereplay::ingest {
namespace {

// The length of the mark between digits that `text` starts with, or 0.
size_t MarkLength(std::string_view text) {
  for (const std::string_view mark : {".", ",", " ", "'", "\xc2\xa0", "\xe2\x80\xaf", "\xa0"}) {
    if (text.starts_with(mark)) return mark.size();
  }
  return 0;
}

std::string_view TakeDigits(std::string_view& text) {
  size_t count = 0;
  while (count < text.size() && IsDigit(text[count])) ++count;
  const std::string_view digits = text.substr(0, count);
  text.remove_prefix(count);
  return digits;
}

}  // namespace

std::optional<std::string> PlainNumber(std::string_view text, LoneMark lone_mark) {
  constexpr size_t kLongestNumber = 64;
  if (text.size() > kLongestNumber) return std::nullopt;
  std::string plain(TakeDigits(text));
  const bool may_be_grouped = !plain.empty() && plain.size() <= 3 && plain[0] != '0';
  std::string_view thousands_mark;
  while (const size_t length = MarkLength(text)) {
    const std::string_view mark = text.substr(0, length);
    text.remove_prefix(length);
    const std::string_view digits = TakeDigits(text);
    const bool may_be_decimal = (mark == "." || mark == ",") && mark != thousands_mark;
    bool is_group =
        may_be_grouped && digits.size() == 3 && (thousands_mark.empty() || mark == thousands_mark);
    if (is_group && may_be_decimal && MarkLength(text) == 0) {
      if (text.empty() && lone_mark == LoneMark::kAmbiguous) return std::nullopt;
      is_group = text.empty() && lone_mark == LoneMark::kThousands;
    }
    if (is_group) {
      thousands_mark = mark;
      plain += digits;
      continue;
    }
    if (!may_be_decimal) return std::nullopt;
    plain.append(".").append(digits);
    break;
  }
  if (plain.empty() || plain == "." || !(text.empty() || Lower(text[0]) == 'e')) {
    return std::nullopt;
  }
  return plain.append(text);
}

bool ParseWholeWithCare(std::string_view text, uint64_t& value) {
  // Of "1.234" only one reading is whole; of "1.000" both are.
  const LoneMark lone_mark = text.ends_with(".000") ? LoneMark::kAmbiguous : LoneMark::kThousands;
  const std::optional<std::string> plain = PlainNumber(text, lone_mark);
  if (!plain || IsRoundedBySpreadsheet(text)) return false;
  const std::optional<uint64_t> count = ParseCount(*plain);
  if (count) value = *count;
  return count.has_value();
}

bool IsRoundedBySpreadsheet(std::string_view text) {
  if (text.starts_with('-')) text.remove_prefix(1);
  if (TakeDigits(text).size() != 1) return false;
  size_t decimals = 0;
  if (text.starts_with('.') || text.starts_with(',')) {
    text.remove_prefix(1);
    decimals = TakeDigits(text).size();
  }
  constexpr uint64_t kSmallestExponent = 9;  // Shorter numbers are left as they are.
  uint64_t exponent = 0;
  return (text.starts_with("E+") || text.starts_with("e+")) &&
         ParseDigits(text.substr(2), exponent) && exponent >= kSmallestExponent &&
         decimals < exponent;
}

}  // namespace cachereplay::ingest
