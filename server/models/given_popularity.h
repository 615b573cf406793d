// Popularities that list each object, as opposed to a histogram. Stated objects keep their
// order.
#pragma once

#include <cstdint>
#include <span>

#include "base/status.h"
#include "base/trace.h"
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

// A trace's objects one by one, the most requested first. A request weighs its object's size.
Popularity PopularityOfTable(const ObjectTable& table);

// Whether a trace's histogram has means in place of counts or sizes.
bool IsBinned(const Popularity& histogram);

}  // namespace cachereplay
