#include "base/units.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <initializer_list>
#include <limits>

#include <fmt/core.h>

namespace cachereplay {
namespace {

struct Unit {
  std::string_view name;
  uint64_t factor;
};

struct Product {
  uint64_t whole;
  bool exact;
};

// decimal x factor x 10^exponent, in integers.
std::optional<Product> Multiply(std::string_view decimal, uint64_t factor, int exponent = 0) {
  constexpr int kLargestExponent = 40;
  constexpr __uint128_t kLargest = std::numeric_limits<uint64_t>::max();
  if (const size_t e = decimal.find_first_of("eE"); e != decimal.npos) {
    std::string_view digits = decimal.substr(e + 1);
    if (digits.starts_with('+')) digits.remove_prefix(1);
    int written = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), written);
    if (error != std::errc() || end != digits.end()) return std::nullopt;
    if (written > kLargestExponent || written < -kLargestExponent) return std::nullopt;
    exponent += written;
    decimal = decimal.substr(0, e);
  }
  if (decimal.empty() || decimal == ".") return std::nullopt;
  __uint128_t value = 0;
  bool in_fraction = false;
  for (const char c : decimal) {
    if (c == '.' && !in_fraction) {
      in_fraction = true;
      continue;
    }
    if (c < '0' || c > '9') return std::nullopt;
    value = value * 10 + static_cast<unsigned>(c - '0');
    exponent -= in_fraction;
    if (value > kLargest) return std::nullopt;
  }
  value *= factor;
  bool exact = true;
  for (; exponent < 0; ++exponent, value /= 10) exact = exact && value % 10 == 0;
  for (; exponent > 0 && value <= kLargest; --exponent) value *= 10;
  if (value > kLargest) return std::nullopt;
  return Product{static_cast<uint64_t>(value), exact};
}

std::optional<uint64_t> ParseWithUnit(std::string_view text, std::initializer_list<Unit> units) {
  const size_t number_end = text.find_last_of("0123456789.") + 1;
  std::string name;
  for (const char c : text.substr(number_end)) {
    if (c != ' ') name += static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  }
  for (const Unit& unit : units) {
    if (unit.name != name) continue;
    if (const auto product = Multiply(text.substr(0, number_end), unit.factor)) {
      return product->whole;
    }
  }
  return std::nullopt;
}

// Three significant digits at least, and no trailing zeros.
std::string Short(double value, std::string_view unit) {
  return value < 999.5 ? fmt::format("{:.3g} {}", value, unit)
                       : fmt::format("{:.0f} {}", value, unit);
}

}  // namespace

std::optional<double> ParseReal(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc() || end != text.end() || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::optional<uint64_t> ParseCount(std::string_view text) {
  const auto product = Multiply(text, 1);
  if (!product || !product->exact) return std::nullopt;
  return product->whole;
}

std::optional<uint64_t> ParseBytes(std::string_view text) {
  return ParseWithUnit(text, {{"b", 1},
                              {"kb", 1'000},
                              {"mb", 1'000'000},
                              {"gb", 1'000'000'000},
                              {"tb", 1'000'000'000'000},
                              {"pb", 1'000'000'000'000'000},
                              {"kib", uint64_t{1} << 10},
                              {"mib", uint64_t{1} << 20},
                              {"gib", uint64_t{1} << 30},
                              {"tib", uint64_t{1} << 40},
                              {"pib", uint64_t{1} << 50}});
}

std::optional<int64_t> ParseDuration(std::string_view text) {
  constexpr uint64_t kSecond = kNanosecondsPerSecond;
  // "1M" more likely means a million, or a month, than a minute.
  if (text.ends_with('M')) return std::nullopt;
  const auto nanoseconds = ParseWithUnit(text, {{"ns", 1},
                                                {"us", 1'000},
                                                {"ms", 1'000'000},
                                                {"s", kSecond},
                                                {"m", 60 * kSecond},
                                                {"min", 60 * kSecond},
                                                {"h", 3'600 * kSecond},
                                                {"d", 86'400 * kSecond},
                                                {"w", 604'800 * kSecond}});
  if (!nanoseconds || *nanoseconds > std::numeric_limits<int64_t>::max()) return std::nullopt;
  return static_cast<int64_t>(*nanoseconds);
}

std::optional<uint64_t> ParseShareOf(std::string_view percent, uint64_t whole) {
  if (!percent.ends_with('%')) return std::nullopt;
  const auto product = Multiply(percent.substr(0, percent.size() - 1), whole, -2);
  if (!product) return std::nullopt;
  return product->whole;
}

std::string FormatCount(uint64_t count) {
  if (count < 1000) return std::to_string(count);
  return fmt::format("{},{:03}", FormatCount(count / 1000), count % 1000);
}

std::string FormatBytes(uint64_t bytes) {
  constexpr std::string_view kUnits[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  auto value = static_cast<double>(bytes);
  size_t unit = 0;
  for (; value >= 1024; value /= 1024) ++unit;
  return Short(value, kUnits[unit]);
}

std::string FormatSeconds(double seconds) {
  if (seconds == 0) return "0 s";
  if (seconds < 1e-3) return Short(seconds * 1e6, "us");
  if (seconds < 1) return Short(seconds * 1e3, "ms");
  if (seconds < 120) return Short(seconds, "s");
  if (seconds < 7'200) return Short(seconds / 60, "min");
  if (seconds < 172'800) return Short(seconds / 3'600, "h");
  return Short(seconds / 86'400, "d");
}

}  // namespace cachereplay
