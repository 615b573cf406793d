// Cutting and comparing ASCII within any bytes, whatever the locale.
#pragma once

#include <cstddef>
#include <string_view>

namespace cachereplay::ingest {

constexpr bool IsDigit(char c) { return c >= '0' && c <= '9'; }
constexpr char Lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; }
constexpr bool IsLetter(char c) { return Lower(c) >= 'a' && Lower(c) <= 'z'; }
constexpr bool IsHexDigit(char c) { return IsDigit(c) || (Lower(c) >= 'a' && Lower(c) <= 'f'); }
constexpr bool IsBlank(char c) { return c == ' ' || c == '\t'; }

// False for empty text.
template <typename Test>
constexpr bool ConsistsOf(std::string_view text, Test test) {
  for (const char c : text) {
    if (!test(c)) return false;
  }
  return !text.empty();
}

constexpr std::string_view Trim(std::string_view text) {
  while (!text.empty() && IsBlank(text.front())) text.remove_prefix(1);
  while (!text.empty() && IsBlank(text.back())) text.remove_suffix(1);
  return text;
}

// Without the pair of marks around it, if it has them.
constexpr std::string_view Unwrap(std::string_view text, char open = '"', char close = '"') {
  const bool wrapped = text.size() >= 2 && text.front() == open && text.back() == close;
  return wrapped ? text.substr(1, text.size() - 2) : text;
}

// Removes and returns the next run of what is not blank. Empty if there is none.
constexpr std::string_view TakeWord(std::string_view& text) {
  size_t begin = 0;
  while (begin < text.size() && IsBlank(text[begin])) ++begin;
  size_t end = begin;
  while (end < text.size() && !IsBlank(text[end])) ++end;
  const std::string_view word(text.data() + begin, end - begin);
  text.remove_prefix(end);
  return word;
}

// Whether it starts with what a spreadsheet shows for a failed formula.
constexpr bool StartsWithErrorCell(std::string_view text) {
  for (const std::string_view error :
       {"#N/A", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#DIV/0!", "#NULL!"}) {
    if (text.starts_with(error)) return true;
  }
  return false;
}

constexpr bool IsComment(std::string_view line) {
  return line.starts_with('#') && !StartsWithErrorCell(line);
}

// What spreadsheets leave of an empty row or put above the first, and a Markdown fence.
constexpr bool IsFiller(std::string_view line) {
  return line.find_first_not_of(",;|\t \"") == line.npos || line.starts_with("```") ||
         (line.starts_with("sep=") && line.size() == 5);
}

// Whether an odd number of backslashes stand before position `at`.
constexpr bool IsEscaped(std::string_view text, size_t at) {
  size_t backslashes = 0;
  while (backslashes < at && text[at - 1 - backslashes] == '\\') ++backslashes;
  return backslashes % 2 == 1;
}

constexpr bool EqualsInAnyCase(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  for (size_t i = 0; i < a.size(); ++i) {
    if (Lower(a[i]) != Lower(b[i])) return false;
  }
  return true;
}

// Where `word` stands, in any case, in a list parted by spaces; -1 if nowhere.
constexpr int PlaceIn(std::string_view word, std::string_view list) {
  for (int place = 0; !list.empty(); ++place) {
    if (EqualsInAnyCase(TakeWord(list), word)) return place;
  }
  return -1;
}

constexpr bool IsOneOf(std::string_view word, std::string_view list) {
  return PlaceIn(word, list) >= 0;
}

}  // namespace cachereplay::ingest
