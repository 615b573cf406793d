#include "server/replay/curve/curve.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/text.h"
#include "base/units.h"
#include "cachereplay/v1/curve.pb.h"
#include "cachereplay/v1/replay.pb.h"
#include "server/replay/curve/capacity_search.h"
#include "server/replay/plan.h"
#include "server/replay/trace_views.h"

namespace cachereplay {
namespace {

constexpr uint32_t kMostSteps = 256;
constexpr int kMostCapacities = 10'000;
constexpr uint64_t kLargestCapacity = uint64_t{1} << 62;
// Some policies split their space, or hold back, so even room for every object may be too little.
constexpr uint64_t kSearchBeyondTotal = 64;

// The curve in one unit of capacity. Here capacities are as replayed: see Capacity.
class UnitCurve {
 public:
  // `profile` is null where the bound does not hold.
  UnitCurve(const ReplayPlan& plan, const ReuseProfile* profile, Trace& trace, bool counts_objects)
      : plan_(plan),
        profile_(profile),
        stored_(trace),
        counts_objects_(counts_objects),
        replayed_(trace, plan.conditions),
        trace_(Resized(replayed_.get(), counts_objects ? SizeConverter::kSlots : 1,
                       counts_objects ? trace.shape().objects : trace.shape().total_size)) {}

  bool is_lru() const {
    const Arguments& arguments = plan_.policies[0].arguments();
    return arguments.name() == "lru" && !arguments.Has("admit");
  }

  std::vector<Capacity> Range(uint32_t steps) const {
    const TraceShape& shape = trace_->shape();
    // Wider where points are cheap. LRU's cost a replay each only below the largest object.
    const int doublings = !is_lru() ? 10 : shape.largest_size > 1 ? 14 : 63;
    const uint64_t least =
        std::max({shape.total_size >> doublings, shape.total_size / shape.objects, Granule()});
    std::vector<Capacity> capacities;
    for (const uint64_t replayed : SpanCapacities({.least = least,
                                   .most = RoomForAll(),
                                   .steps = steps > 0         ? steps
                                                   : is_lru() ? 2
                                                              : 1,
                                   .dense_from = is_lru() ? shape.largest_size : 0})) {
      capacities.push_back(CapacityOf(replayed));
    }
    return capacities;
  }

  // Measures those in this unit.
  Status MeasureAll(const std::vector<Capacity>& capacities) {
    std::vector<uint64_t> by_distance;
    for (const Capacity& capacity : capacities) {
      if (capacity.counts_objects != counts_objects_) continue;
      if (is_lru() && capacity.replayed >= trace_->shape().largest_size) {
        by_distance.push_back(capacity.replayed);
      } else if (!measured_.contains(capacity.replayed)) {
        ASSIGN_OR_RETURN(measured_[capacity.replayed], Replay(capacity.replayed));
      }
    }
    std::sort(by_distance.begin(), by_distance.end());
    ASSIGN_OR_RETURN(const auto points, LruCurve(*trace_, by_distance, warmup()));
    for (const CurvePoint& point : points) measured_[point.capacity] = point.counts;
    return OkStatus();
  }
  HitCounts CountsAt(uint64_t capacity) const { return measured_.at(capacity); }

  // Requires that first requests leave room for `hits`.
  StatusOr<std::optional<CurvePoint>> Smallest(uint64_t hits) const {
    if (is_lru()) return SmallestLruCapacity(*trace_, hits, warmup(), LeastByBound(hits));
    std::vector<CurvePoint> known;
    for (const auto& [capacity, counts] : measured_) known.push_back({capacity, counts});
    return SearchCapacity([this](uint64_t capacity) { return Replay(capacity); }, hits,
                          LeastByBound(hits), SearchLimit(), known);
  }
  uint64_t SearchLimit() const {
    return std::min(RoomForAll(), kLargestCapacity / kSearchBeyondTotal) * kSearchBeyondTotal;
  }

  std::optional<uint64_t> MostHits(uint64_t capacity) const {
    if (profile_ == nullptr) return std::nullopt;
    return (counts_objects_ ? PfooUpperBoundInObjects : PfooUpperBound)(*profile_, capacity).hits;
  }

  Capacity CapacityOf(uint64_t replayed) const {
    const double rate = CapacityBasisOf(*plan_.trace).sample_rate;
    const double whole = std::min(std::round(static_cast<double>(replayed) / rate), 0x1p62);
    return {rate > 0 && rate < 1 ? static_cast<uint64_t>(whole) : replayed, counts_objects_,
            replayed};
  }

 private:
  uint64_t warmup() const { return plan_.conditions.warmup.requests; }
  bool in_chunks() const { return plan_.conditions.playback && !counts_objects_; }
  uint64_t Granule() const { return in_chunks() ? plan_.conditions.playback->model.chunk_size : 1; }
  uint64_t RoomForAll() const {
    return std::min(kLargestCapacity, in_chunks()
                                          ? plan_.conditions.playback->total_chunks * Granule()
                                          : trace_->shape().total_size);
  }

  StatusOr<HitCounts> Replay(uint64_t capacity) const {
    ASSIGN_OR_RETURN(const Measurement measured,
                     Measure(stored_, plan_.policies[0], CapacityOf(capacity), plan_.conditions));
    return HitCounts{measured.tally.hits, measured.tally.hit_bytes};
  }

  // No policy has `hits` in a smaller cache.
  uint64_t LeastByBound(uint64_t hits) const {
    uint64_t least = Granule();
    for (uint64_t most = profile_ == nullptr ? 0 : RoomForAll(); least < most;) {
      const uint64_t middle = least + (most - least) / 2;
      if (*MostHits(middle) >= hits) {
        most = middle;
      } else {
        least = middle + 1;
      }
    }
    return least;
  }

  const ReplayPlan& plan_;
  const ReuseProfile* const profile_;
  Trace& stored_;
  const bool counts_objects_;
  ReplayedTrace replayed_;
  const std::unique_ptr<Trace> trace_;  // With its warm-up pass, and sizes in this unit.
  std::map<uint64_t, HitCounts> measured_;
};

// What every point has in common.
struct Totals {
  uint64_t requests = 0;
  uint64_t bytes = 0;
  bool has_sizes = false;

  double Share(uint64_t hits) const {
    return static_cast<double>(hits) / static_cast<double>(requests);
  }
};

StatusOr<Totals> MeasuredTotals(const v1::Trace& summary, const Warmup& warmup, Trace& trace) {
  const uint64_t skipped = warmup.is_pass ? 0 : warmup.requests;
  Totals totals{summary.requests() - skipped, summary.bytes(), summary.has_sizes()};
  const auto reader = trace.Read(kBytesColumn);
  for (uint64_t left = skipped; left > 0;) {
    const RequestBlock* block = reader->Next();
    if (block == nullptr) break;
    for (size_t i = 0; i < block->count && left > 0; ++i, --left) totals.bytes -= block->bytes[i];
  }
  RETURN_IF_ERROR(trace.status());
  return totals;
}

void SetPoint(const UnitCurve& curve, const Capacity& capacity, const HitCounts& counts,
              const Totals& totals, v1::CurvePoint& point) {
  capacity.CopyTo(point);
  point.set_requests(totals.requests);
  point.set_hits(counts.hits);
  point.set_bytes(totals.bytes);
  point.set_hit_bytes(counts.hit_bytes);
  point.set_hit_ratio(totals.Share(counts.hits));
  const auto bytes = static_cast<double>(std::max<uint64_t>(totals.bytes, 1));
  point.set_byte_hit_ratio(totals.has_sizes ? static_cast<double>(counts.hit_bytes) / bytes
                                            : point.hit_ratio());
  if (const auto most = curve.MostHits(capacity.replayed)) {
    point.set_bound_hit_ratio(totals.Share(*most));
  }
}

Status FindNeeded(const UnitCurve& unit, double target, const Totals& totals, v1::Curve& curve) {
  const uint64_t hits = HitsForRatio(target, totals.requests);
  const uint64_t reused = totals.requests - curve.first_request_misses();
  if (hits > reused) {
    curve.set_unreachable(fmt::format(
        "First requests alone rule out a hit ratio of {}: {} of the {} requests are their object's "
        "first, so no cache passes {:.6g}. A warm-up leaves some of them uncounted.",
        target, FormatCount(curve.first_request_misses()), FormatCount(totals.requests),
        totals.Share(reused)));
    return OkStatus();
  }
  ASSIGN_OR_RETURN(const std::optional<CurvePoint> found, unit.Smallest(hits));
  if (!found) {
    curve.set_unreachable(fmt::format(
        "{} stays below a hit ratio of {} even with {} times the room that all objects need. LRU "
        "can reach it.",
        curve.policy(), target, kSearchBeyondTotal));
    return OkStatus();
  }
  SetPoint(unit, unit.CapacityOf(found->capacity), found->counts, totals, *curve.mutable_needed());
  if (!unit.is_lru()) {
    curve.add_notes(fmt::format(
        "The capacity needed was found by bisection, to one part in {}. Where this policy's hit "
        "ratio does not rise steadily, a smaller cache may reach the target too.",
        FormatCount(kSearchPrecision)));
  }
  return OkStatus();
}

Status CheckRequest(const v1::ComputeCurveRequest& request) {
  if (request.has_target() && !(request.target() > 0 && request.target() <= 1)) {
    return Invalid("The target is {}. Give a hit ratio above 0 and up to 1, such as 0.9.",
                   request.target());
  }
  if (request.steps() > kMostSteps) {
    return Invalid("steps is {}. Give at most {}.", request.steps(), kMostSteps);
  }
  if (request.capacities_size() > kMostCapacities) {
    return Invalid("There are {} capacities. Give at most {}.", request.capacities_size(),
                   kMostCapacities);
  }
  if (!request.unit().empty() && request.unit() != "bytes" && request.unit() != "objects") {
    return Invalid("Unknown unit {}. Give bytes or objects.", Quoted(request.unit()));
  }
  return OkStatus();
}

// The replay that the curve must agree with. Without capacities, it has the largest of the range.
StatusOr<v1::Replay> AsReplay(const v1::ComputeCurveRequest& request,
                              const PolicyRegistry& registry) {
  v1::Replay replay;
  v1::ReplayOptions& options = *replay.mutable_options();
  options.set_trace(request.trace());
  options.add_policies(request.policy().empty() ? "lru" : request.policy());
  options.set_warmup(request.warmup());
  options.set_seed(request.seed());
  *options.mutable_capacities() = request.capacities();
  ASSIGN_OR_RETURN(const ChosenPolicy policy, registry.Choose(options.policies(0)));
  if (options.capacities().empty()) {
    const bool in_objects =
        request.unit().empty() ? policy.traits().equal_sizes_only : request.unit() == "objects";
    options.add_capacities(in_objects ? "100%obj" : "100%");
  }
  return replay;
}

}  // namespace

StatusOr<v1::Curve> ComputeCurve(const v1::ComputeCurveRequest& request, TraceStore& traces,
                                 const PolicyRegistry& registry, const StopCheck& stop) {
  RETURN_IF_ERROR(CheckRequest(request));
  ASSIGN_OR_RETURN(v1::Replay replay, AsReplay(request, registry));
  ASSIGN_OR_RETURN(const auto plan, PlanReplay(replay, traces, registry, stop));
  const v1::Trace& summary = plan->trace->summary();
  if (request.unit() == "bytes" && !summary.has_sizes()) {
    return Invalid("The trace has no sizes, so its capacities count objects. Leave out the unit.");
  }
  const Warmup& warmup = plan->conditions.warmup;
  v1::Curve curve;
  *curve.mutable_trace() = summary;
  curve.set_policy(plan->policies[0].Spelling());
  curve.set_warmup_requests(warmup.requests);
  curve.set_first_request_misses(summary.objects() - warmup.objects_seen);
  *curve.mutable_notes() = replay.warnings();

  const std::unique_ptr<Trace> trace = plan->trace->Open(stop);
  ASSIGN_OR_RETURN(const Totals totals, MeasuredTotals(summary, warmup, *trace));
  ReuseProfile profile = plan->cold_reuse;
  const bool has_bound = !plan->conditions.playback;
  if (has_bound && warmup.requests > 0) {
    ASSIGN_OR_RETURN(profile,
                     ProfileReuse(ReplayedTrace(*trace, plan->conditions).get(), warmup.requests));
  }
  UnitCurve in_bytes(*plan, has_bound ? &profile : nullptr, *trace, false);
  UnitCurve in_objects(*plan, has_bound ? &profile : nullptr, *trace, true);
  const bool counts_objects =
      request.unit().empty() ? plan->capacities[0].counts_objects : request.unit() == "objects";
  const UnitCurve& chosen = counts_objects ? in_objects : in_bytes;

  const std::vector<Capacity> capacities =
      request.capacities().empty() ? chosen.Range(request.steps()) : plan->capacities;
  RETURN_IF_ERROR(in_bytes.MeasureAll(capacities));
  RETURN_IF_ERROR(in_objects.MeasureAll(capacities));
  for (const Capacity& capacity : capacities) {
    const UnitCurve& unit = capacity.counts_objects ? in_objects : in_bytes;
    SetPoint(unit, capacity, unit.CountsAt(capacity.replayed), totals, *curve.add_points());
  }
  if (request.has_target()) RETURN_IF_ERROR(FindNeeded(chosen, request.target(), totals, curve));
  return curve;
}

}  // namespace cachereplay
