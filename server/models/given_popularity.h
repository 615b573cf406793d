// Popularities that a user states, as opposed to those counted in a trace. Objects keep their
// order.
#pragma once

#include <cstdint>
#include <span>

#include "base/status.h"
#include "server/models/popularity.h"

namespace cachereplay {

// Each list is empty (all 1), has one element for all objects, or has one for each.
struct SizesAndValues {
  std::span<const uint64_t> sizes;
  std::span<const double> values;
};

StatusOr<Popularity> PopularityOfWeights(std::span<const double> weights,
                                         const SizesAndValues& lists = {});

// Object k has the weight k^-exponent. Past the first million, objects whose ranks differ by less
// than 0.01% share a class, which moves a ratio by less than 10^-8.
StatusOr<Popularity> ZipfPopularity(double exponent, uint64_t objects,
                                    const SizesAndValues& lists = {});

}  // namespace cachereplay
