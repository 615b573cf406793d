// Private traces made from a stored one, indexed as any other. They have no key names.
#pragma once

#include <cstdint>
#include <memory>

#include "server/replay/warmup.h"
#include "server/store/trace_store.h"

namespace cachereplay {

// The same requests in a seeded random order, at the same times.
StatusOr<std::shared_ptr<const StoredTrace>> Shuffle(const StoredTrace& stored, uint64_t seed,
                                                     TraceStore& traces, const StopCheck& stop);

struct KeySample {
  std::shared_ptr<const StoredTrace> trace;
  Warmup warmup;  // The part of the whole trace's that is in the sample.
  // Of the whole trace, after its warm-up.
  uint64_t measured_requests = 0;
  uint64_t measured_bytes = 0;
};

// All requests for the share `rate` of the objects. That share is taken from each class of like
// popularity and size, so the sample cannot miss or double the heavy ones by chance.
StatusOr<KeySample> SampleKeys(const StoredTrace& stored, double rate, const Warmup& warmup,
                               uint64_t seed, TraceStore& traces, const StopCheck& stop);

}  // namespace cachereplay
