// Exponentials and logarithms from plain arithmetic, within a few units in the last place. The C
// library picks its code by processor, so its last bit, and any replay that depends on it, can
// differ between machines.
#pragma once

#include <bit>
#include <cstdint>
#include <limits>

namespace cachereplay {
namespace portable_math_internal {

// ln 2 in two parts; the first times any exponent is exact.
inline constexpr double kLn2High = 0x1.62e42feep-1;
inline constexpr double kLn2Low = 0x1.a39ef35793c76p-33;

// e^x - 1 for |x| <= (ln 2) / 2: Taylor's series, grouped so that its parts run side by side.
constexpr double SmallExpm1(double x) {
  const double x2 = x * x;
  const double x4 = x2 * x2;
  const double low = (1.0 / 2 + x * (1.0 / 6)) + x2 * (1.0 / 24 + x * (1.0 / 120));
  const double middle = (1.0 / 720 + x * (1.0 / 5040)) + x2 * (1.0 / 40320 + x * (1.0 / 362880));
  const double high =
      (1.0 / 3628800 + x * (1.0 / 39916800)) + x2 * (1.0 / 479001600 + x * (1.0 / 6227020800));
  return x + x2 * (low + x4 * (middle + x4 * high));
}

}  // namespace portable_math_internal

// Gives 0 below -708 and infinity above 709.
constexpr double PortableExp(double x) {
  namespace internal = portable_math_internal;
  if (x < -708) return 0;
  if (x > 709) return std::numeric_limits<double>::infinity();
  constexpr double kRounder = 0x1.8p52;  // Adding it leaves a whole number in the low bits.
  const double shifted = x * 1.4426950408889634 + kRounder;
  const double doublings = shifted - kRounder;
  const double rest = x - doublings * internal::kLn2High - doublings * internal::kLn2Low;
  return (1 + internal::SmallExpm1(rest)) *
         std::bit_cast<double>((std::bit_cast<uint64_t>(shifted) + 1023) << 52);
}

// e^x - 1, precise near 0.
constexpr double PortableExpm1(double x) {
  return x > -0.34 && x < 0.34 ? portable_math_internal::SmallExpm1(x) : PortableExp(x) - 1;
}

// Requires a finite x of at least 2^-1022.
constexpr double PortableLog(double x) {
  namespace internal = portable_math_internal;
  // x = m * 2^exponent with m near 1, and ln m = 2 artanh(s).
  const auto bits = std::bit_cast<int64_t>(x);
  const int64_t exponent = (bits - std::bit_cast<int64_t>(0.7071067811865476)) >> 52;
  const auto m = std::bit_cast<double>(bits - (exponent << 52));
  const double s = (m - 1) / (m + 1);
  const double z = s * s;
  const double z2 = z * z;
  const double z4 = z2 * z2;
  const double low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
  const double middle = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
  const double series = low + z4 * (middle + z4 * (2.0 / 19));
  const auto doublings = static_cast<double>(exponent);
  return doublings * internal::kLn2High +
         (2 * s + (s * z * series + doublings * internal::kLn2Low));
}

}  // namespace cachereplay
