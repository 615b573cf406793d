#pragma once

#include <cstdint>
#include <string_view>

#include "base/status.h"

namespace cachereplay {

struct Capacity {
  uint64_t amount = 1;  // As reported: of a cache before the whole workload.
  bool counts_objects = false;
  // What is replayed. Less than `amount` where the trace holds only a sample of the keys.
  uint64_t replayed = 1;

  // Sets the capacity of an API message that has one.
  template <typename Message>
  void CopyTo(Message& message) const {
    counts_objects ? message.set_capacity_objects(amount) : message.set_capacity_bytes(amount);
  }
};

// What shares are taken of.
struct CapacityBasis {
  uint64_t objects = 0;
  uint64_t distinct_bytes = 0;  // 0 without sizes.
  double sample_rate = 1;
};

// Reads "64MiB", "1000obj", "1%" or "1%obj", and without sizes a bare number of objects.
StatusOr<Capacity> ParseCapacity(std::string_view text, const CapacityBasis& basis);

// `rate` of an amount, to the nearest whole, and at least 1.
uint64_t ScaleCapacity(uint64_t amount, double rate);

}  // namespace cachereplay
