#include "server/replay/curve/capacity_search.h"

#include <algorithm>
#include <cmath>

namespace cachereplay {

std::vector<uint64_t> SpanCapacities(const CapacityRange& range) {
  std::vector<uint64_t> capacities;
  for (uint64_t power = 1; power != 0 && power < range.most; power *= 2) {
    for (uint32_t step = 0; step < range.steps; ++step) {
      const auto capacity = static_cast<uint64_t>(power + __uint128_t{power} * step / range.steps);
      if (capacity < range.least || capacity >= range.most) continue;
      if (step > 0 && capacity < range.dense_from) continue;
      if (capacities.empty() || capacities.back() < capacity) capacities.push_back(capacity);
    }
  }
  capacities.push_back(range.most);
  return capacities;
}

uint64_t HitsForRatio(double target, uint64_t requests) {
  const auto all = static_cast<double>(requests);
  auto hits = static_cast<uint64_t>(std::max(target * all - 1, 0.0));
  while (static_cast<double>(hits) / all < target) ++hits;
  return hits;
}

StatusOr<std::optional<CurvePoint>> SearchCapacity(
    const std::function<StatusOr<HitCounts>(uint64_t capacity)>& measure, uint64_t hits,
    uint64_t least, uint64_t most, const std::vector<CurvePoint>& known) {
  std::optional<CurvePoint> enough;
  for (const CurvePoint& point : known) {
    if (point.counts.hits >= hits && (!enough || point.capacity < enough->capacity)) enough = point;
  }
  if (!enough) {
    ASSIGN_OR_RETURN(const HitCounts counts, measure(most));
    if (counts.hits < hits) return std::nullopt;
    enough = {most, counts};
  }
  uint64_t too_small = std::min(least, enough->capacity) - 1;
  for (const CurvePoint& point : known) {
    if (point.capacity < enough->capacity) too_small = std::max(too_small, point.capacity);
  }
  while (enough->capacity - too_small >
         std::max<uint64_t>(enough->capacity / kSearchPrecision, 1)) {
    const double mean =
        std::sqrt(static_cast<double>(too_small + 1) * static_cast<double>(enough->capacity));
    const uint64_t capacity =
        std::clamp(static_cast<uint64_t>(mean), too_small + 1, enough->capacity - 1);
    ASSIGN_OR_RETURN(const HitCounts counts, measure(capacity));
    if (counts.hits >= hits) {
      enough = {capacity, counts};
    } else {
      too_small = capacity;
    }
  }
  return enough;
}

}  // namespace cachereplay
