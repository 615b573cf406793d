// Admission filters: each stands in front of an eviction policy and withholds the misses it
// refuses.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "policies/policy_info.h"

namespace cachereplay {

// Keeps a filter's random draws apart from those of the policy behind it.
inline constexpr uint64_t kAdmissionStream = 0x61646d6974;

// What a size of 1 stands for.
inline uint64_t BytesPerUnit(const PolicySetup& setup) {
  return setup.unit == CapacityUnit::kChunks && setup.chunk_size > 0 ? setup.chunk_size : 1;
}

// The nested `admit` parameter, which is absent by default.
Parameter AdmitParameter();

// These take that parameter's value, which is already checked: "size:limit=1MiB".
void AddAdmissionNeeds(std::string_view filter, PolicyTraits& traits);
Status CheckAdmission(std::string_view filter, const PolicySetup& setup);
PolicyOr WithAdmission(std::string_view filter, const PolicySetup& setup,
                       std::unique_ptr<Policy> cache);

}  // namespace cachereplay
