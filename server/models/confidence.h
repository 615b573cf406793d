// Confidence in a measured hit ratio by second-order statistics. Hits are correlated, so the
// binomial error is too small; the spread of the hit ratios of long blocks is not.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace cachereplay {

struct BlockStatistics {
  double mean = 0;
  double deviation = 0;      // Of one block's hit ratio.
  double half_width = 0;     // Of the mean's 95% interval, if the blocks are independent.
  double variance_rate = 0;  // Block length times variance: levels off as blocks grow.
};

// From the hits in each of at least two blocks of `block_length` requests.
BlockStatistics StatisticsOfBlocks(std::span<const uint64_t> block_hits, uint64_t block_length);

struct ConfidenceInterval {
  std::optional<double> half_width;  // The hit ratio is within this, at 95%.
  std::string reason;                // Why there is none.
  uint64_t block_length = 0;         // Of the blocks that gave it.
};

// Takes a replay's outcomes after the warm-up, in order, in constant memory.
class ConfidenceMeter {
 public:
  void Add(std::span<const bool> hits);

  // `memory_requests` is for how long the cache remembers: its fill time, or 0 if unknown.
  ConfidenceInterval Interval(uint64_t memory_requests = 0) const;

 private:
  uint64_t block_length_ = 8;     // Doubles whenever `blocks_` is full.
  std::vector<uint64_t> blocks_;  // The hits in each whole block.
  uint64_t open_requests_ = 0;    // In the block after those.
  uint64_t open_hits_ = 0;
};

}  // namespace cachereplay
