// PFOO-L (Berger, Beckmann and Harchol-Balter 2018): an upper bound on what any whole-object policy
// can hit, from a summary that is made once for all capacities.
//
// A hit needs its object cached since the previous request, which costs size x distance of
// space-time. A cache has capacity x requests of that, so no policy does better than to spend it
// on the cheapest hits. Unlike the paper, we leave out objects known to exceed the capacity.
//
// Warm-up. A profile bounds the requests from `first_counted` on, and charges an interval only for
// its part after the warm-up, so it holds whatever the warm-up left in the cache. A profile made
// for one warm-up must not be used for another: call ProfileReuse, which takes one quick pass.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "base/status.h"
#include "base/trace.h"
#include "server/bounds/hit_counts.h"

namespace cachereplay {

// Lots of hits (or hit bytes) on offer, cheapest first. The vectors have one length.
struct PriceList {
  std::vector<double> price;         // Space-time for one hit, or for one hit byte.
  std::vector<double> amount;        // How many there are at that price.
  std::vector<uint64_t> least_size;  // No smaller cache can hold any object of the lot.
};

// A few thousand lots at most, however long the trace.
struct ReuseProfile {
  uint64_t steps = 0;  // The gaps between requests over which space can serve a counted hit.
  PriceList hits;      // Under a capacity in the unit of the size column.
  PriceList hit_bytes;
  PriceList slot_hits;  // Under a capacity in objects.
  PriceList slot_hit_bytes;
};

class ReuseProfiler {
 public:
  static constexpr Columns kColumns = kSizeColumn | kBytesColumn | kPreviousColumn;

  // Requests before position `first_counted` are the warm-up.
  explicit ReuseProfiler(Position first_counted = 0);
  ~ReuseProfiler();

  // Takes every block of a trace once, in any order. Sizes and bytes are at most kLargestSize.
  void Add(const RequestBlock& block);
  ReuseProfile Finish() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// The profile of the requests after the first `warmup`.
StatusOr<ReuseProfile> ProfileReuse(Trace& trace, uint64_t warmup = 0);

// Both take microseconds. Bucketing only ever raises the bound: by less than 10^-4 of the reused
// requests or bytes, or by up to 0.4% of those that crowd within 1.6% of the marginal price, as in
// a pure loop. An object is known to be too large once the smallest one of its size class, which
// runs from above one power of two up to the next, is.
HitCounts PfooUpperBound(const ReuseProfile& profile, uint64_t capacity);
HitCounts PfooUpperBoundInObjects(const ReuseProfile& profile, uint64_t objects);

}  // namespace cachereplay
