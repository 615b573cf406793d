#include "base/level_scaling.h"

#include <algorithm>

namespace cachereplay {

ScaledLevels ScaleLevels(const std::vector<uint64_t>& shares, size_t virtual_shares,
                         uint64_t capacity) {
  const size_t real_shares = shares.size() - virtual_shares;
  __uint128_t whole = 0;
  for (size_t level = 0; level < real_shares; ++level) whole += shares[level];

  // Rounding the boundaries, not the sizes, makes the real levels add up to the capacity.
  ScaledLevels levels;
  __uint128_t sum = 0;
  __uint128_t boundary = 0;
  for (size_t level = 0; level < shares.size(); ++level) {
    sum += shares[level];
    const __uint128_t size = (sum * capacity + whole / 2) / whole - boundary;
    boundary += size;
    if (size == 0) continue;
    levels.sizes.push_back(static_cast<uint64_t>(std::min<__uint128_t>(size, UINT64_MAX)));
    levels.written_at.push_back(level);
    levels.virtual_levels += level >= real_shares;
  }
  return levels;
}

}  // namespace cachereplay
