#include "tests/support/policy_harness.h"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "tests/support/status.h"

namespace cachereplay {
namespace {

PolicySetup SetupFor(Trace& trace, uint64_t capacity, uint64_t seed) {
  const bool equal_sizes = trace.shape().largest_size == 1;
  return {trace, capacity, equal_sizes ? CapacityUnit::kObjects : CapacityUnit::kBytes, seed};
}

}  // namespace

std::string HitPattern(Policy& policy, Columns declared, Trace& trace, uint64_t capacity,
                       std::string_view name) {
  const auto reader = trace.Read(policy.ColumnsRead(declared));
  std::array<bool, RequestBlock::kMostRequests> hit{};
  std::string pattern;
  while (const RequestBlock* block = reader->Next()) {
    policy.Replay(*block, {.hit = hit.data()});
    if (policy.used() > capacity) {
      throw std::runtime_error(
          fmt::format("{} holds {} in a cache of {}", name, policy.used(), capacity));
    }
    for (size_t i = 0; i < block->count; ++i) pattern += hit[i] ? '1' : '0';
  }
  return pattern;
}

std::string HitPattern(std::string_view specification, Trace& trace, uint64_t capacity,
                       uint64_t seed) {
  const ChosenPolicy chosen = Must(PolicyRegistry::BuiltIn().Choose(specification));
  const auto policy = Must(chosen.Create(SetupFor(trace, capacity, seed)));
  return HitPattern(*policy, chosen.traits().columns, trace, capacity, specification);
}

uint64_t CountHits(std::string_view pattern) {
  return std::count(pattern.begin(), pattern.end(), '1');
}

Status Refusal(std::string_view specification, MemoryTrace&& trace, uint64_t capacity) {
  ASSIGN_OR_RETURN(const ChosenPolicy chosen, PolicyRegistry::BuiltIn().Choose(specification));
  return chosen.Check(SetupFor(trace, capacity, 0));
}

void ExpectSameAsTwin(std::string_view specification, const PlainTwin& twin) {
  const ChosenPolicy chosen = Must(PolicyRegistry::BuiltIn().Choose(specification));
  for (uint64_t seed = 0; seed < 12; ++seed) {
    const bool sized = seed % 4 >= 2 && !chosen.traits().equal_sizes_only;
    MemoryTrace trace(
        RandomContent(seed, {.objects = 20 + 10 * seed, .largest_size = sized ? 30U : 1U}));
    for (const uint64_t capacity : {1, 2, 3, 7, 24, 60, 200, 5000}) {
      ASSERT_EQ(HitPattern(specification, trace, capacity), twin(trace, capacity))
          << specification << ", seed " << seed << ", capacity " << capacity;
    }
  }
}

}  // namespace cachereplay
