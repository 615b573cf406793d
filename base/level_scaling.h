// How the levels of a multi-level cache share its capacity, in a policy and in its model alike.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace cachereplay {

struct ScaledLevels {
  std::vector<uint64_t> sizes;     // Top level first; none is 0.
  std::vector<size_t> written_at;  // The place of each among the shares.
  size_t virtual_levels = 0;       // So many of the last hold names only.
};

// The real levels share the capacity in proportion, and the last `virtual_shares` are scaled alike.
// A level whose share is no slot at all is left out. Requires a real level, and no share of 0.
ScaledLevels ScaleLevels(const std::vector<uint64_t>& shares, size_t virtual_shares,
                         uint64_t capacity);

}  // namespace cachereplay
