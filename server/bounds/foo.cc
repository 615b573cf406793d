#include "server/bounds/foo.h"

#include <algorithm>
#include <bit>
#include <queue>
#include <vector>

#include "base/units.h"
#include "server/bounds/min_cost_flow.h"

namespace cachereplay {
namespace {

// Gains per unit of size are scaled to whole numbers below 2^kGainBits, so that their sum along
// any path stays clear of the 2^62 that the solver takes for infinity.
constexpr int kGainBits = 41;
static_assert(kMostFooRequests < uint64_t{1} << (60 - kGainBits));
constexpr uint64_t kLargestFlow = uint64_t{1} << 61;

// To hit, the object must be held over the steps [begin, end). Step i leads up to counted request
// i.
struct Reuse {
  size_t begin;
  size_t end;
  uint64_t size;
  uint64_t bytes;
};

// In the order of their ends.
StatusOr<std::vector<Reuse>> ReadReuses(Trace& trace, uint64_t capacity, uint64_t warmup) {
  const Position first = trace.shape().first_position + std::min(warmup, trace.shape().requests);
  std::vector<Reuse> reuses;
  const auto reader = trace.Read(kSizeColumn | kBytesColumn | kPreviousColumn);
  while (const RequestBlock* block = reader->Next()) {
    for (size_t i = 0; i < block->count; ++i) {
      const Position position = block->first + i;
      if (position < first || block->previous[i] == kNever || block->size[i] > capacity) continue;
      reuses.push_back({std::max(block->previous[i] + 1, first) - first, position + 1 - first,
                        block->size[i], block->bytes[i]});
    }
  }
  RETURN_IF_ERROR(trace.status());
  return reuses;
}

// Renumbers the steps to those that can limit a schedule: where holding every reuse would overfill
// the cache, and the load peaks. Returns how many there are. A reuse that spans none becomes empty.
size_t KeepCrowdedSteps(std::vector<Reuse>& reuses, uint64_t capacity) {
  const size_t steps = reuses.empty() ? 0 : reuses.back().end;
  std::vector<uint64_t> arriving(steps + 1);
  std::vector<uint64_t> leaving(steps + 1);
  for (const Reuse& reuse : reuses) {
    arriving[reuse.begin] += reuse.size;
    leaving[reuse.end] += reuse.size;
  }
  std::vector<size_t> kept_before(steps + 1);
  uint64_t load = 0;
  bool risen = false;
  for (size_t step = 0; step < steps; ++step) {
    load += arriving[step] - leaving[step];
    risen |= arriving[step] > 0;
    const bool peak = risen && leaving[step + 1] > 0;
    kept_before[step + 1] = kept_before[step] + (peak && load > capacity ? 1 : 0);
    risen &= !peak;
  }
  for (Reuse& reuse : reuses) {
    reuse.begin = kept_before[reuse.begin];
    reuse.end = kept_before[reuse.end];
  }
  return kept_before[steps];
}

// How much of each reuse the best fractional schedule holds. A reuse's size flows from its begin to
// its end, either through the cache, step by step, or around it at the loss of its gain.
StatusOr<std::vector<uint64_t>> BestSchedule(const std::vector<Reuse>& reuses,
                                             const std::vector<int64_t>& unit_gains, size_t steps,
                                             uint64_t capacity, const StopCheck& stop) {
  std::vector<int64_t> supplies(steps + 1);
  std::vector<FlowArc> arcs;
  for (size_t step = 0; step < steps; ++step) {
    arcs.push_back({step, step + 1, static_cast<int64_t>(capacity), 0});
  }
  for (size_t i = 0; i < reuses.size(); ++i) {
    const Reuse& reuse = reuses[i];
    if (reuse.begin == reuse.end) continue;
    const auto size = static_cast<int64_t>(reuse.size);
    arcs.push_back({reuse.begin, reuse.end, size, unit_gains[i]});
    supplies[reuse.begin] += size;
    supplies[reuse.end] -= size;
  }

  // There is always a solution: every reuse can take its detour, and no loss is negative.
  ASSIGN_OR_RETURN(const std::vector<int64_t> flows, MinCostFlow(supplies, arcs, stop));
  std::vector<uint64_t> held;
  size_t detour = steps;
  for (const Reuse& reuse : reuses) {
    held.push_back(reuse.size - (reuse.begin == reuse.end ? 0 : flows[detour++]));
  }
  return held;
}

// The same where every unit gains alike, as with equal sizes, or bytes of whole objects. Then no
// flow is needed: Belady's rule is optimal, applied to fractions of objects.
std::vector<uint64_t> BestScheduleForEqualGains(const std::vector<Reuse>& reuses,
                                                uint64_t capacity) {
  std::vector<uint64_t> held;
  std::vector<size_t> by_begin;
  for (size_t i = 0; i < reuses.size(); ++i) {
    held.push_back(reuses[i].size);
    if (reuses[i].begin < reuses[i].end) by_begin.push_back(i);
  }
  const std::vector<size_t> by_end = by_begin;
  std::stable_sort(by_begin.begin(), by_begin.end(),
                   [&](size_t a, size_t b) { return reuses[a].begin < reuses[b].begin; });
  std::priority_queue<size_t> last_to_end;
  uint64_t load = 0;
  auto ending = by_end.begin();
  for (const size_t i : by_begin) {
    for (; reuses[*ending].end <= reuses[i].begin; ++ending) load -= held[*ending];
    last_to_end.push(i);
    for (load += held[i]; load > capacity;) {
      const uint64_t cut = std::min(held[last_to_end.top()], load - capacity);
      load -= cut;
      if ((held[last_to_end.top()] -= cut) == 0) last_to_end.pop();
    }
  }
  return held;
}

struct Bracket {
  uint64_t lower = 0;
  uint64_t upper = 0;
};

StatusOr<Bracket> BracketGain(const std::vector<Reuse>& reuses, size_t steps, uint64_t capacity,
                              uint64_t (*gain_of)(const Reuse&), const StopCheck& stop) {
  RETURN_IF_ERROR(stop());
  int largest_exponent = -64;
  __uint128_t offered = 0;
  for (const Reuse& reuse : reuses) {
    offered += gain_of(reuse);
    largest_exponent = std::max(
        largest_exponent, std::countl_zero(reuse.size) - std::countl_zero(gain_of(reuse)) + 1);
  }
  if (offered == 0) return Bracket();
  const int up = std::max(kGainBits - largest_exponent, 0);
  const int down = std::max(largest_exponent - kGainBits, 0);

  // Rounding a gain up keeps the upper bound true.
  std::vector<int64_t> unit_gains;
  for (const Reuse& reuse : reuses) {
    const __uint128_t divisor = __uint128_t{reuse.size} << down;
    unit_gains.push_back(
        static_cast<int64_t>(((__uint128_t{gain_of(reuse)} << up) + divisor - 1) / divisor));
  }
  const bool equal_gains = std::equal(unit_gains.begin() + 1, unit_gains.end(), unit_gains.begin());
  ASSIGN_OR_RETURN(const std::vector<uint64_t> held,
                   equal_gains ? BestScheduleForEqualGains(reuses, capacity)
                               : BestSchedule(reuses, unit_gains, steps, capacity, stop));
  Bracket bracket;
  __uint128_t scaled = 0;
  for (size_t i = 0; i < reuses.size(); ++i) {
    scaled += __uint128_t{held[i]} * static_cast<uint64_t>(unit_gains[i]);
    if (held[i] == reuses[i].size) bracket.lower += gain_of(reuses[i]);
  }
  bracket.upper = static_cast<uint64_t>(std::min(offered, scaled << down >> up));
  return bracket;
}

}  // namespace

Status CheckFoo(const TraceShape& shape, uint64_t warmup) {
  const uint64_t counted = shape.requests - std::min(warmup, shape.requests);
  if (counted > kMostFooRequests) {
    return Invalid(
        "FOO takes at most {} requests after the warm-up, and this trace has {}. Use a shorter "
        "trace, or bracket the optimum between the policy belady-size and the PFOO-L bound, which "
        "take any length.",
        FormatCount(kMostFooRequests), FormatCount(counted));
  }
  if (shape.total_size > kLargestFlow) {
    return Invalid("FOO takes objects of at most {} in all. Use the PFOO-L bound.",
                   FormatBytes(kLargestFlow));
  }
  return OkStatus();
}

StatusOr<FooBounds> SolveFoo(Trace& trace, uint64_t capacity, uint64_t warmup,
                             const StopCheck& stop) {
  RETURN_IF_ERROR(CheckFoo(trace.shape(), warmup));
  ASSIGN_OR_RETURN(std::vector<Reuse> reuses, ReadReuses(trace, capacity, warmup));
  const size_t steps = KeepCrowdedSteps(reuses, capacity);
  const auto one_hit = [](const Reuse&) { return uint64_t{1}; };
  const auto its_bytes = [](const Reuse& reuse) { return reuse.bytes; };
  ASSIGN_OR_RETURN(const Bracket hits, BracketGain(reuses, steps, capacity, one_hit, stop));
  ASSIGN_OR_RETURN(const Bracket bytes, BracketGain(reuses, steps, capacity, its_bytes, stop));
  return FooBounds{.lower = {hits.lower, bytes.lower}, .upper = {hits.upper, bytes.upper}};
}

}  // namespace cachereplay
