#include "base/text.h"

#include <algorithm>
#include <cctype>
#include <cstdint>

#include <fmt/core.h>

namespace cachereplay {
namespace {

bool IsHarmless(uint32_t code) {
  const bool control = code < 0x20 || (code >= 0x7f && code < 0xa0);
  const bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  const bool surrogate = code >= 0xd800 && code < 0xe000;
  return !control && !reorders && !surrogate && code <= 0x10ffff;
}

// The length of the well-formed, harmless character that `text` starts with, or 0.
size_t HarmlessLength(std::string_view text) {
  const auto lead = static_cast<uint8_t>(text[0]);
  if (lead < 0x80) return IsHarmless(lead) ? 1 : 0;
  const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc0 || lead >= 0xf8 || text.size() < length) return 0;
  uint32_t code = lead & (0x7fU >> length);
  for (size_t i = 1; i < length; ++i) {
    const auto byte = static_cast<uint8_t>(text[i]);
    if ((byte & 0xc0) != 0x80) return 0;
    code = code << 6 | (byte & 0x3fU);
  }
  constexpr uint32_t kSmallestCode[] = {0, 0, 0x80, 0x800, 0x10000};
  return code >= kSmallestCode[length] && IsHarmless(code) ? length : 0;
}

// Insertions, deletions, changes and swaps of neighbours, without regard to case.
size_t EditDistance(std::string_view a, std::string_view b) {
  const auto same = [&](size_t i, size_t j) {
    return std::tolower(static_cast<uint8_t>(a[i - 1])) ==
           std::tolower(static_cast<uint8_t>(b[j - 1]));
  };
  std::vector<std::vector<size_t>> cost(a.size() + 1, std::vector<size_t>(b.size() + 1));
  for (size_t i = 0; i <= a.size(); ++i) {
    for (size_t j = 0; j <= b.size(); ++j) {
      size_t& best = cost[i][j];
      best = i + j;
      if (i == 0 || j == 0) continue;
      best = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + !same(i, j)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
        best = std::min(best, cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost[a.size()][b.size()];
}

}  // namespace

std::string Printable(std::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    const size_t length = HarmlessLength(bytes);
    if (length == 0) text += fmt::format("\\x{:02x}", static_cast<uint8_t>(bytes[0]));
    text += bytes.substr(0, length);
    bytes.remove_prefix(std::max<size_t>(length, 1));
  }
  return text;
}

std::string Quoted(std::string_view bytes) {
  constexpr size_t kLongest = 160;
  return fmt::format("'{}{}'", Printable(bytes.substr(0, kLongest)),
                     bytes.size() > kLongest ? "..." : "");
}

std::vector<std::string_view> Split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (size_t end; (end = text.find(separator)) != text.npos; text.remove_prefix(end + 1)) {
    parts.push_back(text.substr(0, end));
  }
  parts.push_back(text);
  return parts;
}

std::string Join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (size_t i = 0; i < parts.size(); ++i) {
    if (i > 0) text += separator;
    text += parts[i];
  }
  return text;
}

std::string DidYouMean(std::string_view typed, const std::vector<std::string>& names) {
  constexpr size_t kLongestCompared = 200;
  if (typed.size() > kLongestCompared) return "";
  const std::string* nearest = nullptr;
  size_t too_far = std::max<size_t>(1, typed.size() / 3) + 1;
  for (const std::string& name : names) {
    if (const size_t distance = EditDistance(typed, name); distance < too_far) {
      too_far = distance;
      nearest = &name;
    }
  }
  return nearest == nullptr ? "" : fmt::format(" Did you mean {}?", Quoted(*nearest));
}

}  // namespace cachereplay
