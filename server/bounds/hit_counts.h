#pragma once

#include <cstdint>

namespace cachereplay {

// A bound on each figure. The two are found apart: no one policy need reach both.
struct HitCounts {
  uint64_t hits = 0;
  uint64_t hit_bytes = 0;
};

}  // namespace cachereplay
