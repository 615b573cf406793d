// How the cells of a run are shared between workers, who never talk to each other.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace cachereplay {

inline constexpr uint64_t kMostShards = 1'000'000;

struct Shard {
  uint64_t index = 0;  // From 0.
  uint64_t count = 1;
};

// Reads "I/N", "auto/N" (I from Kubernetes or Slurm) or "auto" (both from a Slurm array).
StatusOr<Shard> ParseShard(std::string_view text);

struct PartSize {
  uint64_t requests;
  uint32_t policies;
  uint32_t capacities;
};

// For each part, the cells of this shard. All cells stand in one line, part by part, which is cut
// into stretches of equal work. So at most count - 1 traces are fetched a second time.
std::vector<std::vector<uint32_t>> ShareOf(const std::vector<PartSize>& parts, Shard shard);

}  // namespace cachereplay
