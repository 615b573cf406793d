#pragma once

#include <functional>
#include <list>
#include <string>

#include "tests/support/memory_trace.h"

namespace cachereplay {

// The hit pattern of LRU behind a filter. `record` takes the index of every request. `admits` takes
// that of each miss that could be cached, with the first object that would make way, if any.
inline std::string PlainFilteredLru(
    const MemoryTrace& trace, uint64_t capacity,
    const std::function<bool(size_t index, ObjectId victim)>& admits,
    const std::function<void(size_t index)>& record = [](size_t) {}) {
  std::list<std::pair<ObjectId, uint64_t>> cached;
  uint64_t used = 0;
  std::string pattern;
  for (size_t i = 0; i < trace.shape().requests; ++i) {
    record(i);
    const std::pair object(trace.ids[i], trace.sizes[i]);
    const bool hit = cached.remove(object) > 0;
    pattern += hit ? '1' : '0';
    if (!hit) {
      if (object.second > capacity) continue;
      if (!admits(i, used + object.second > capacity ? cached.front().first : kNoObject)) continue;
      used += object.second;
    }
    for (cached.push_back(object); used > capacity; cached.pop_front()) {
      used -= cached.front().second;
    }
  }
  return pattern;
}

}  // namespace cachereplay
