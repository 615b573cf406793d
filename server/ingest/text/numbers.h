#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>

namespace cachereplay::ingest {

static_assert(std::endian::native == std::endian::little);

template <typename T>
T Load(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

// Reads up to 24 digits at `text`, eight at a time, and returns how many. So it may look 24 bytes
// ahead. `value` is right for up to 19 digits.
[[gnu::always_inline]] inline size_t ScanDigits(const char* text, uint64_t& value) {
  static constexpr uint64_t kPowersOfTen[] = {1,       10,        100,        1'000,      10'000,
                                              100'000, 1'000'000, 10'000'000, 100'000'000};
  constexpr uint64_t kEachByte = 0x0101010101010101;
  uint64_t sum = 0;  // `value` may alias the text, and so would stay in memory.
  for (size_t length = 0; length < 24; length += 8) {
    uint64_t word = Load<uint64_t>(text + length) ^ (kEachByte * '0');
    // A carry can only spoil bytes after the first that is no digit.
    const uint64_t others = ((word + kEachByte * 0x76) | word) & (kEachByte * 0x80);
    const size_t count = std::countr_zero(others) / 8;
    if (count == 0) {
      value = sum;
      return length;
    }
    word <<= 64 - 8 * count;
    word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
    word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
    word = (word * 10'000 + (word >> 32)) & 0xffffffff;
    sum = sum * kPowersOfTen[count] + word;
    if (count < 8) {
      value = sum;
      return length + count;
    }
  }
  value = sum;
  return 24;
}

// Digits and nothing else, up to 2^64 - 1.
inline bool ParseDigits(std::string_view text, uint64_t& value) {
  uint64_t sum = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    const unsigned digit = static_cast<unsigned char>(text[i]) - '0';
    if (digit > 9) return false;
    if (i >= 19 && sum > (UINT64_MAX - digit) / 10) return false;
    sum = sum * 10 + digit;
  }
  value = sum;
  return !text.empty();
}

// Whether `text` is the one way to write a number, so that "7" is one and "007" is not.
inline bool ParseCanonical(std::string_view text, uint64_t& value) {
  return (text.size() == 1 || !text.starts_with('0')) && ParseDigits(text, value);
}

// Respells a number with "." before its fraction and no marks between thousands. Nothing for text
// like "1,234", which can be read both ways, unless `lone_mark` settles it.
enum class LoneMark { kAmbiguous, kDecimal, kThousands };
std::optional<std::string> PlainNumber(std::string_view text, LoneMark lone_mark);

// A whole number as people save it: "1234", "1234.0", "1.234e3", "1,234", "1 234".
bool ParseWholeWithCare(std::string_view text, uint64_t& value);
inline bool ParseWhole(std::string_view text, uint64_t& value) {
  return ParseDigits(text, value) || ParseWholeWithCare(text, value);
}

// "1.23E+15": a spreadsheet's rendering of a long number, whose other digits are lost.
bool IsRoundedBySpreadsheet(std::string_view text);
inline constexpr char kRoundedBySpreadsheet[] =
    "a spreadsheet has rounded a long number to scientific notation, like 1.23E+15, and its digits "
    "are lost. Export the data again, with that column formatted as text";

}  // namespace cachereplay::ingest
