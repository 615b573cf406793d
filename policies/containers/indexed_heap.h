#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "base/flat_array.h"
#include "base/trace.h"

namespace cachereplay {

// A min-heap of ids whose keys can change. Key is trivially copyable and has operator<. Equal keys
// leave in no stated order, so put a tie-breaker in the key where the order matters.
template <typename Key, size_t kArity = 4>
class IndexedHeap {
 public:
  struct Entry {
    Key key;
    ObjectId id;
  };

  explicit IndexedHeap(uint64_t objects) : places_(objects) {}

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  bool Contains(ObjectId id) const { return places_[id] != 0; }
  [[gnu::always_inline]] void Prefetch(ObjectId id) const { places_.Prefetch(id); }

  // The entries in heap order, for an index below size().
  const Entry& operator[](size_t index) const { return entries_[index]; }

  // Both require !empty().
  const Entry& Top() const { return entries_[0]; }
  Entry Pop() {
    const Entry top = Top();
    places_[top.id] = 0;
    if (--size_ > 0) Sink(0, entries_[size_]);
    return top;
  }

  // Requires !Contains(id).
  void Push(ObjectId id, Key key) {
    if (size_ == entries_.size()) [[unlikely]] {
      entries_.Grow(2 * size_);
    }
    Raise(size_++, {key, id});
  }

  // These require Contains(id).
  const Key& KeyOf(ObjectId id) const { return entries_[places_[id] - 1].key; }
  void Update(ObjectId id, Key key) { Replace(places_[id] - 1, {key, id}); }
  void Remove(ObjectId id) {
    const size_t index = places_[id] - 1;
    places_[id] = 0;
    if (index < --size_) Replace(index, entries_[size_]);
  }

 private:
  void Put(size_t index, const Entry& entry) {
    entries_[index] = entry;
    places_[entry.id] = static_cast<uint32_t>(index + 1);
  }

  void Replace(size_t index, Entry entry) {
    if (entry.key < entries_[index].key) {
      Raise(index, entry);
    } else {
      Sink(index, entry);
    }
  }

  void Raise(size_t hole, Entry entry) {
    while (hole > 0) {
      const size_t parent = (hole - 1) / kArity;
      if (!(entry.key < entries_[parent].key)) break;
      Put(hole, entries_[parent]);
      hole = parent;
    }
    Put(hole, entry);
  }

  void Sink(size_t hole, Entry entry) {
    for (size_t first = hole * kArity + 1; first < size_; first = hole * kArity + 1) {
      size_t least = first;
      for (size_t child = first + 1, end = std::min(first + kArity, size_); child < end; ++child) {
        least = entries_[child].key < entries_[least].key ? child : least;
      }
      if (!(entries_[least].key < entry.key)) break;
      Put(hole, entries_[least]);
      hole = least;
    }
    Put(hole, entry);
  }

  FlatArray<uint32_t> places_;  // By id: one more than its index in entries_, or 0 if absent.
  FlatArray<Entry> entries_{64};
  size_t size_ = 0;
};

}  // namespace cachereplay
