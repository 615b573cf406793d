#pragma once

#include <cstdint>

#include "base/flat_array.h"
#include "base/trace.h"

namespace cachereplay {

// A set of dense ids at one bit each, so that millions of them stay in the processor's cache.
class IdSet {
 public:
  explicit IdSet(uint64_t objects) : words_(objects / 64 + 1) {}

  [[gnu::always_inline]] void Prefetch(ObjectId id) const { words_.Prefetch(id / 64); }
  bool Contains(ObjectId id) const { return (words_[id / 64] & BitOf(id)) != 0; }
  void Add(ObjectId id) { words_[id / 64] |= BitOf(id); }
  void Remove(ObjectId id) { words_[id / 64] &= ~BitOf(id); }

 private:
  static uint64_t BitOf(ObjectId id) { return uint64_t{1} << (id % 64); }

  FlatArray<uint64_t> words_;
};

}  // namespace cachereplay
