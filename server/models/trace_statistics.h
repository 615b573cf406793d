// A trace's popularity and sizes in a few figures, for people to read.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "server/models/popularity.h"

namespace cachereplay {

struct RankPoint {
  uint64_t rank = 1;  // 1 is the most requested object.
  uint64_t requests = 0;
};

struct SizeQuantile {
  double share = 0;  // Of the objects, which are no larger than `size`.
  uint64_t size = 0;
};

struct TraceStatistics {
  // b in "requests ~ rank^-b". Nothing if too few objects are requested again to fit it.
  std::optional<double> zipf_exponent;
  double one_hit_share = 0;  // Of the objects, those requested once.
  // At 0, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99 and 1. Exact.
  std::vector<SizeQuantile> size_quantiles;
  // Up to 100 ranks from the first to the last, evenly spaced on a logarithmic axis.
  std::vector<RankPoint> ranks;
};

// Takes linear time. Reads `requests` and `sizes`.
TraceStatistics DescribeObjects(const ObjectColumns& objects);

}  // namespace cachereplay
