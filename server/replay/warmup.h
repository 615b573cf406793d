#pragma once

#include <cstdint>
#include <string_view>

#include "base/trace.h"

namespace cachereplay {

// The requests that change the cache but no counter.
struct Warmup {
  uint64_t requests = 0;
  // They are a pass of their own over the whole trace, which is then measured in full.
  bool is_pass = false;
  uint64_t objects_seen = 0;  // Among them.
};

// Reads "10000", "10%", "1h", "pass" or "". Refuses one that leaves nothing to measure.
StatusOr<Warmup> ResolveWarmup(std::string_view text, Trace& trace);

}  // namespace cachereplay
