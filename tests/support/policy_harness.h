// Runs policies from the registry on traces in memory.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "policies/registry.h"
#include "tests/support/memory_trace.h"

namespace cachereplay {

// '1' for each hit and '0' for each miss. The capacity is in objects if every size is 1. Throws if
// the policy is refused, or ever uses more than its capacity.
std::string HitPattern(std::string_view specification, Trace& trace, uint64_t capacity,
                       uint64_t seed = 0);
inline std::string HitPattern(std::string_view specification, MemoryTrace&& trace,
                              uint64_t capacity, uint64_t seed = 0) {
  return HitPattern(specification, trace, capacity, seed);
}
// For a policy that the test has made itself.
std::string HitPattern(Policy& policy, Columns declared, Trace& trace, uint64_t capacity,
                       std::string_view name = "The policy");

uint64_t CountHits(std::string_view pattern);

// The error from choosing or checking the policy, or OK.
Status Refusal(std::string_view specification, MemoryTrace&& trace, uint64_t capacity);

// Gives the hit pattern that a policy should have.
using PlainTwin = std::function<std::string(const MemoryTrace& trace, uint64_t capacity)>;

// Fails the test where the policy, with seed 0, differs from its twin on seeded traces: with equal
// sizes and (if it takes them) unequal ones, at capacities from 1 to more than the trace holds.
void ExpectSameAsTwin(std::string_view specification, const PlainTwin& twin);

}  // namespace cachereplay
