#include "server/replay/tally.h"

#include <algorithm>

#include "base/vectorized.h"

namespace cachereplay {
namespace {

struct Sums {
  uint64_t hits = 0;
  uint64_t bytes = 0;
  uint64_t hit_bytes = 0;
};

CACHEREPLAY_VECTORIZED Sums Sum(const bool* hit, const uint64_t* bytes, size_t count) {
  const auto* flags = reinterpret_cast<const uint8_t*>(hit);  // GCC does not vectorise bool.
  Sums sums;
  for (size_t i = 0; i < count; ++i) {
    const uint64_t flag = flags[i];
    sums.hits += flag;
    sums.bytes += bytes[i];
    sums.hit_bytes += bytes[i] & -flag;
  }
  return sums;
}

}  // namespace

std::vector<uint64_t> WindowEnds(uint64_t requests) {
  constexpr uint64_t kMostWindows = 100;
  constexpr uint64_t kShortestWindow = 100;
  const uint64_t windows = std::clamp<uint64_t>(requests / kShortestWindow, 1, kMostWindows);
  std::vector<uint64_t> ends;
  for (uint64_t window = 1; window <= windows; ++window) {
    ends.push_back(requests * window / windows);
  }
  return ends;
}

Tally::Tally(Options options)
    : watched(options.watched.size()),
      options_(std::move(options)),
      window_ends_(WindowEnds(options_.requests)) {}

Columns Tally::columns() const {
  return kBytesColumn | (options_.has_values ? kValueColumn : 0) |
         (options_.by_group || !watched.empty() ? kIdColumn : 0);
}

void Tally::Add(const RequestBlock& block, Outcomes outcomes) {
  for (size_t from = 0; from < block.count;) {
    const size_t to =
        std::min<uint64_t>(block.count, from + window_ends_[series.size()] - requests);
    AddToWindow(block, outcomes, from, to);
    from = to;
  }
  confidence.Add({outcomes.hit, block.count});
  for (size_t i = 0; outcomes.prefix != nullptr && i < block.count; ++i) {
    hit_bytes +=
        outcomes.hit[i] ? 0 : std::min(outcomes.prefix[i] * options_.chunk_size, block.bytes[i]);
  }
  for (size_t i = 0; options_.has_values && i < block.count; ++i) {
    value += block.value[i];
    hit_value += outcomes.hit[i] ? block.value[i] : 0;
  }
  for (size_t i = 0; options_.by_group && i < block.count; ++i) {
    group_misses[block.id[i] % kGroups] += !outcomes.hit[i];
  }
  for (size_t object = 0; object < watched.size(); ++object) {
    for (size_t i = 0; i < block.count; ++i) {
      if (block.id[i] != options_.watched[object]) continue;
      watched[object].requests += 1;
      watched[object].hits += outcomes.hit[i];
    }
  }
}

void Tally::AddToWindow(const RequestBlock& block, Outcomes outcomes, size_t from, size_t to) {
  const Sums sums = Sum(outcomes.hit + from, block.bytes + from, to - from);
  requests += to - from;
  hits += sums.hits;
  bytes += sums.bytes;
  hit_bytes += sums.hit_bytes;
  if (requests < window_ends_[series.size()]) return;
  series.push_back(static_cast<double>(hits - before_window_.hits) /
                   static_cast<double>(requests - before_window_.requests));
  before_window_ = {requests, hits};
}

}  // namespace cachereplay
