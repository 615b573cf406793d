#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "base/flat_array.h"

namespace cachereplay {

// A set of numbers below a bound, one bit each. Each level marks the words of the level below
// that are not zero, so a search takes one step a level. Most calls end in the lowest.
class BitTree {
 public:
  static constexpr uint64_t kNone = UINT64_MAX;

  explicit BitTree(uint64_t bound) {
    do {
      bound = bound / 64 + 1;
      levels_.emplace_back(bound);
    } while (bound > 1);
    lowest_ = levels_[0].data();
  }

  void Insert(uint64_t number) {
    if (lowest_[number / 64] == 0) MarkAbove(number / 64);
    lowest_[number / 64] |= Bit(number);
  }

  void Remove(uint64_t number) {
    if ((lowest_[number / 64] &= ~Bit(number)) == 0) ClearAbove(number / 64);
  }

  // The largest member below `limit`, which is at most the bound, or kNone.
  uint64_t LargestBelow(uint64_t limit) const {
    const uint64_t bits = lowest_[limit / 64] & (Bit(limit) - 1);
    if (bits != 0) return Highest(limit / 64, bits);
    uint64_t word = limit / 64;
    for (size_t level = 1; level < levels_.size(); ++level, word /= 64) {
      const uint64_t marks = levels_[level][word / 64] & (Bit(word) - 1);
      if (marks == 0) continue;
      word = Highest(word / 64, marks);
      while (level-- > 0) word = Highest(word, levels_[level][word]);
      return word;
    }
    return kNone;
  }

 private:
  static uint64_t Bit(uint64_t number) { return uint64_t{1} << (number % 64); }
  static uint64_t Highest(uint64_t word, uint64_t bits) {
    return word * 64 + 63 - std::countl_zero(bits);
  }

  void MarkAbove(uint64_t word) {
    for (size_t level = 1; level < levels_.size(); ++level, word /= 64) {
      levels_[level][word / 64] |= Bit(word);
    }
  }

  void ClearAbove(uint64_t word) {
    for (size_t level = 1; level < levels_.size(); ++level, word /= 64) {
      if ((levels_[level][word / 64] &= ~Bit(word)) != 0) return;
    }
  }

  std::vector<FlatArray<uint64_t>> levels_;
  uint64_t* lowest_;
};

}  // namespace cachereplay
