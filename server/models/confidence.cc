#include "server/models/confidence.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include <fmt/core.h>

#include "base/units.h"

namespace cachereplay {
namespace {

constexpr size_t kMostBlocks = 4096;
constexpr size_t kFewestBlocks = 30;
// More blocks than the fewest give a steadier estimate, where they are still long enough.
constexpr size_t kPreferredBlocks = 100;
// The plateau is judged between the longest blocks and those this many halvings shorter.
constexpr size_t kPlateauSpan = 3;
constexpr uint64_t kBlocksPerMemory = 4;

// Adds eight outcomes at a time, each in its own byte of a word.
uint64_t CountTrue(std::span<const bool> flags) {
  constexpr size_t kWordsBeforeOverflow = 31;  // The eight bytes' sum must fit in one.
  uint64_t count = 0;
  size_t at = 0;
  while (flags.size() - at >= sizeof(uint64_t)) {
    const size_t words = std::min((flags.size() - at) / sizeof(uint64_t), kWordsBeforeOverflow);
    uint64_t lanes = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < words; ++i, at += sizeof(uint64_t)) {
      uint64_t word;
      std::memcpy(&word, flags.data() + at, sizeof word);
      lanes += word;
    }
    count += (lanes * 0x0101010101010101) >> 56;
  }
  for (; at < flags.size(); ++at) count += flags[at];
  return count;
}

void MergePairs(std::vector<uint64_t>& blocks) {
  for (size_t i = 0; 2 * i + 1 < blocks.size(); ++i) blocks[i] = blocks[2 * i] + blocks[2 * i + 1];
  blocks.resize(blocks.size() / 2);
}

struct Scale {
  uint64_t block_length;
  size_t blocks;
  BlockStatistics statistics;
};

}  // namespace

BlockStatistics StatisticsOfBlocks(std::span<const uint64_t> block_hits, uint64_t block_length) {
  const auto blocks = static_cast<double>(block_hits.size());
  const auto length = static_cast<double>(block_length);
  double mean_hits = 0;
  for (const uint64_t hits : block_hits) mean_hits += static_cast<double>(hits);
  mean_hits /= blocks;
  double squares = 0;
  for (const uint64_t hits : block_hits) {
    squares += std::pow(static_cast<double>(hits) - mean_hits, 2);
  }
  const double deviation = std::sqrt(squares / (blocks - 1)) / length;
  return {.mean = mean_hits / length,
          .deviation = deviation,
          .half_width = 1.96 * deviation / std::sqrt(blocks),
          .variance_rate = length * deviation * deviation};
}

void ConfidenceMeter::Add(std::span<const bool> hits) {
  while (!hits.empty()) {
    const size_t taken = std::min<uint64_t>(hits.size(), block_length_ - open_requests_);
    open_hits_ += CountTrue(hits.first(taken));
    open_requests_ += taken;
    hits = hits.subspan(taken);
    if (open_requests_ < block_length_) return;
    blocks_.push_back(open_hits_);
    open_requests_ = open_hits_ = 0;
    if (blocks_.size() == kMostBlocks) {
      MergePairs(blocks_);
      block_length_ *= 2;
    }
  }
}

ConfidenceInterval ConfidenceMeter::Interval(uint64_t memory_requests) const {
  std::vector<Scale> scales;
  std::vector<uint64_t> blocks = blocks_;
  for (uint64_t length = block_length_; blocks.size() >= kFewestBlocks; length *= 2) {
    scales.push_back({length, blocks.size(), StatisticsOfBlocks(blocks, length)});
    MergePairs(blocks);
  }
  if (scales.size() <= kPlateauSpan) {
    return {.reason = fmt::format("too few requests: an interval needs at least {}",
                                  FormatCount(kFewestBlocks * block_length_ << kPlateauSpan))};
  }
  const auto is_long_enough = [&](const Scale& scale) {
    return scale.block_length / kBlocksPerMemory >= memory_requests;
  };
  const Scale& longest = scales.back();
  if (!is_long_enough(longest)) {
    return {.reason = fmt::format("the trace is too short for {} blocks that each last {} times "
                                  "the {} requests that fill this cache",
                                  kFewestBlocks, kBlocksPerMemory, FormatCount(memory_requests))};
  }
  if (longest.statistics.deviation == 0) {
    return {.reason = "every block of requests has the same hit ratio"};
  }
  // A variance from B blocks has a relative error of sqrt(2/(B-1)); three of those are not chance.
  const double allowed_rise = 1 + 3 * std::sqrt(2 / static_cast<double>(longest.blocks - 1));
  const Scale& shorter = scales[scales.size() - 1 - kPlateauSpan];
  if (longest.statistics.variance_rate > allowed_rise * shorter.statistics.variance_rate) {
    return {.reason = "the hit ratio drifts over the trace, so its variance does not level off"};
  }
  size_t chosen = scales.size() - 1;
  while (scales[chosen].blocks < kPreferredBlocks && is_long_enough(scales[chosen - 1])) --chosen;
  return {.half_width = scales[chosen].statistics.half_width,
          .block_length = scales[chosen].block_length};
}

}  // namespace cachereplay
