// How a policy declares itself: its name, parameters, needs and factory.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/parameters.h"
#include "base/status.h"
#include "base/trace.h"
#include "policies/policy.h"

namespace cachereplay {

class PlaybackModel;

enum class CapacityUnit { kBytes, kObjects, kChunks };

// The cell that a policy is made for.
struct PolicySetup {
  Trace& trace;       // Outlives the policy. Its sizes are in the capacity's unit.
  uint64_t capacity;  // From 1 to 2^62. May exceed the trace by far: size no memory by it.
  CapacityUnit unit = CapacityUnit::kBytes;
  uint64_t seed = 0;
  uint64_t chunk_size = 0;  // Bytes in a chunk, where the unit is chunks.
  // An admission filter stands in front, so the policy will not see every request.
  bool filtered = false;
  // The origin and the viewers, if the replay has playback.
  const PlaybackModel* playback = nullptr;

  uint64_t objects() const { return trace.shape().objects; }
};

using PolicyOr = StatusOr<std::unique_ptr<Policy>>;

// What a policy needs and does, which may depend on its arguments.
struct PolicyTraits {
  Columns columns = kIdColumn | kSizeColumn;  // With kTimeColumn, the trace must have a clock.
  bool equal_sizes_only = false;              // Refused unless every size is 1.
  bool keeps_prefixes = false;  // Works in chunks, under playback, and sets Outcomes::prefix.
  bool sees_future = false;
  // No whole-object policy hits more, under a capacity in objects and with no warm-up.
  bool optimal_for_equal_sizes = false;
  // A generous estimate, by which a server budgets its memory.
  uint64_t memory_per_object = 48;
};

struct PolicyInfo {
  std::string name;
  std::string summary;  // One line.
  std::vector<Parameter> parameters;
  PolicyTraits traits;
  // Whether `create` returns an EvictionPolicy when PolicySetup::filtered is set. Such a policy
  // gets the `admit` parameter.
  bool takes_admission = true;
  // Specifications to show in help; the tests of all policies run each. Needed where the bare name
  // is not valid, and useful for each variant with code of its own.
  std::vector<std::string> examples;

  // Optional: adjusts the traits to the arguments.
  void (*refine)(const Arguments&, PolicyTraits&) = nullptr;
  // Optional: refuses a cell before any work starts. Must be quick, and reads no requests.
  Status (*check)(const Arguments&, const PolicySetup&) = nullptr;
  PolicyOr (*create)(const Arguments&, const PolicySetup&) = nullptr;
};

// A `create` for a class constructed from (arguments, setup), or from (setup) alone.
template <typename Class>
PolicyOr Construct([[maybe_unused]] const Arguments& arguments, const PolicySetup& setup) {
  if constexpr (std::is_constructible_v<Class, const Arguments&, const PolicySetup&>) {
    return std::unique_ptr<Policy>(std::make_unique<Class>(arguments, setup));
  } else {
    return std::unique_ptr<Policy>(std::make_unique<Class>(setup));
  }
}

}  // namespace cachereplay
