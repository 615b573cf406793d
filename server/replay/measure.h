// The replay loop: one policy at one capacity, over one trace.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "policies/registry.h"
#include "server/replay/capacity.h"
#include "server/replay/playback/stall_meter.h"
#include "server/replay/tally.h"
#include "server/replay/warmup.h"

namespace cachereplay {

struct PlaybackConditions {
  PlaybackModel model;
  uint64_t total_chunks = 0;           // Of all objects, once each.
  std::optional<double> arrival_rate;  // For a trace without a clock.
};

// What all cells of a replay have in common.
struct Conditions {
  Warmup warmup;
  uint64_t seed = 0;
  std::optional<PlaybackConditions> playback;
  std::vector<ObjectId> watched;
  bool tally_by_group = false;
};

struct Measurement {
  Tally tally;
  std::optional<StallMetrics> stall;
  std::vector<PolicyDetail> details;
};

// A trace as it is replayed under some conditions: with their clock, and their warm-up pass.
class ReplayedTrace {
 public:
  ReplayedTrace(Trace& trace, const Conditions& conditions);
  Trace& get() { return *outermost_; }

 private:
  std::unique_ptr<Trace> with_arrivals_;
  std::unique_ptr<Trace> twice_;
  Trace* outermost_;
};

// Whether Measure would take the cell. Reads no requests.
Status CheckCell(Trace& trace, const ChosenPolicy& policy, const Capacity& capacity,
                 const Conditions& conditions);

// `trace` has its sizes in bytes. Adds each request that is served to `served`, if given. A policy
// that throws or overfills the cache gives an error, as does a failed or stopped read.
StatusOr<Measurement> Measure(Trace& trace, const ChosenPolicy& policy, const Capacity& capacity,
                              const Conditions& conditions,
                              std::atomic<uint64_t>* served = nullptr);

}  // namespace cachereplay
