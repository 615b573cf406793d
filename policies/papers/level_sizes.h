// The levels of `levels` and `lru-m`: how they are spelled, and how they share a capacity.
#pragma once

#include <cstdint>
#include <vector>

#include "policies/policy_info.h"

namespace cachereplay {

struct LevelSizes {
  static constexpr size_t kMostLevels = 1024;

  // `sizes` and `virtual`.
  static std::vector<Parameter> Parameters();
  static Status Check(const Arguments& arguments, const PolicySetup& setup);

  // The real levels share the capacity in proportion to `sizes`, and the virtual ones are scaled
  // alike. A level whose share is no slot at all is left out. The arguments must pass Check.
  LevelSizes(const Arguments& arguments, uint64_t capacity);

  // The size of each level, for the result.
  std::vector<PolicyDetail> Details() const;

  std::vector<uint64_t> sizes;     // Top level first.
  std::vector<size_t> written_at;  // The place of each in the `sizes` parameter.
  size_t virtual_levels = 0;       // So many of the last hold names only.
};

}  // namespace cachereplay
