// Seeded randomness that is the same on every machine, which <random>'s distributions are not.
#pragma once

#include <cstdint>

namespace cachereplay {

// A bijection on 64 bits in which every input bit affects every output bit (SplitMix64's).
constexpr uint64_t Mix64(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

// SplitMix64 (Steele, Lea and Flood 2014). The streams of one seed are independent.
class Random {
 public:
  explicit constexpr Random(uint64_t seed, uint64_t stream = 0)
      : state_(Mix64(Mix64(seed + kIncrement) + stream)) {}

  constexpr uint64_t Next() { return Mix64(state_ += kIncrement); }

  // Uniform in [0, bound).
  constexpr uint64_t Below(uint64_t bound) {
    return static_cast<uint64_t>((static_cast<__uint128_t>(Next()) * bound) >> 64);
  }

  // Uniform in (0, 1), so its logarithm is finite.
  constexpr double Uniform() { return (static_cast<double>(Next() >> 12) + 0.5) * 0x1p-52; }

 private:
  static constexpr uint64_t kIncrement = 0x9e3779b97f4a7c15;
  uint64_t state_;
};

}  // namespace cachereplay
