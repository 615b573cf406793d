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

// Refuses what no trace could make a warm-up of.
Status CheckWarmup(std::string_view text);

// Reads "10000", "10%", "1h", "pass", and "none" or "". The caller turns "auto" into requests.
// Refuses one that leaves nothing to measure.
StatusOr<Warmup> ResolveWarmup(std::string_view text, Trace& trace);

}  // namespace cachereplay
