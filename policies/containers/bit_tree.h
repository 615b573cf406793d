#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "base/flat_array.h"

namespace cachereplay {

// A set of numbers below a bound, one bit each. Each level marks the words of the level below
// that are not zero, so finding the largest member takes one step a level.
class BitTree {
 public:
  explicit BitTree(uint64_t bound) {
    do {
      bound = bound / 64 + 1;
      levels_.emplace_back(bound);
    } while (bound > 1);
  }

  bool Contains(uint64_t number) const { return (levels_[0][number / 64] & Bit(number)) != 0; }
  [[gnu::always_inline]] void Prefetch(uint64_t number) const { levels_[0].Prefetch(number / 64); }

  void Insert(uint64_t number) {
    for (FlatArray<uint64_t>& level : levels_) {
      const uint64_t before = level[number / 64];
      level[number / 64] = before | Bit(number);
      if (before != 0) return;
      number /= 64;
    }
  }

  // Removes `largest`, which must be the largest member. Returns the new largest, or 0 if none.
  uint64_t RemoveLargest(uint64_t largest) {
    size_t level = 0;
    while ((levels_[level][largest / 64] &= ~Bit(largest)) == 0) {
      if (++level == levels_.size()) return 0;
      largest /= 64;
    }
    for (largest /= 64, ++level; level-- > 0;) {
      largest = largest * 64 + 63 - std::countl_zero(levels_[level][largest]);
    }
    return largest;
  }

 private:
  static uint64_t Bit(uint64_t number) { return uint64_t{1} << (number % 64); }

  std::vector<FlatArray<uint64_t>> levels_;
};

}  // namespace cachereplay
