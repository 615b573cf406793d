// What the analytic models know of a workload.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace cachereplay {

// Objects that are alike, or near enough to be treated so. Fields but `objects` are of one object.
struct ObjectClass {
  double objects = 1;
  double weight = 1;  // Its requests in a trace, or any multiple of its probability.
  double size = 1;
  double bytes = 1;  // Logged for one request, on average.
  double value = 1;
};

struct Popularity {
  std::vector<ObjectClass> classes;
  uint64_t size_gcd = 1;  // Of all sizes; kept because a class's mean size does not show it.
};

// By object id. `bytes` (the total logged for each object) and `values` may be empty: then each
// request weighs the object's size, and every value is 1.
struct ObjectColumns {
  std::span<const uint64_t> requests;
  std::span<const uint64_t> sizes;
  std::span<const uint64_t> bytes;
  std::span<const double> values;
};

// A trace's histogram, made once at upload. Exact where few pairs of count and size occur;
// otherwise near ones share a class, so that a prediction takes about a millisecond.
Popularity SummarizePopularity(const ObjectColumns& objects);

}  // namespace cachereplay
