// Which capacities to look at, apart from how each is measured.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "server/replay/curve/lru_curve.h"

namespace cachereplay {

struct CapacityRange {
  uint64_t least = 1;
  uint64_t most = 1;
  uint32_t steps = 1;       // For each doubling, evenly spaced from one power of two to the next.
  uint64_t dense_from = 0;  // Below it, there are only the powers of two.
};

// Ascending, and always ending in `most`.
std::vector<uint64_t> SpanCapacities(const CapacityRange& range);

// The fewest hits whose ratio to `requests`, as a double, is at least `target`.
uint64_t HitsForRatio(double target, uint64_t requests);

// A search stops when a capacity that falls short is this close below one that does not.
inline constexpr uint64_t kSearchPrecision = 1000;  // One part in so many, or else one unit.

// Bisects for the capacity from `least` to `most` at which the hits reach `hits`, between the
// `known` points. Nothing if `most` falls short. Where hits fall as capacity grows, it finds one
// crossing of several.
StatusOr<std::optional<CurvePoint>> SearchCapacity(
    const std::function<StatusOr<HitCounts>(uint64_t capacity)>& measure, uint64_t hits,
    uint64_t least, uint64_t most, const std::vector<CurvePoint>& known);

}  // namespace cachereplay
