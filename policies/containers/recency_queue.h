#pragma once

#include <cstdint>

#include "base/flat_array.h"
#include "base/trace.h"
#include "policies/containers/ring_queue.h"

namespace cachereplay {

// Objects in the order they were last touched. It does a linked list's job with sequential memory
// traffic: a touch appends a new entry, and the older one is skipped when it reaches the front.
//
// An entry is live if its stamp is its object's. Stamps count an object's entries; the queue is
// compacted before any object could have 2^31 of them, so they may wrap.
class RecencyQueue {
 public:
  struct Entry {
    ObjectId id;
    uint32_t stamp;
    uint64_t size;
  };

  explicit RecencyQueue(uint64_t objects) : stamps_(objects) {}

  [[gnu::always_inline]] void Prefetch(ObjectId id) const { stamps_.Prefetch(id); }
  bool Contains(ObjectId id) const { return (stamps_[id] & kPresent) != 0; }
  uint64_t used() const { return used_; }  // The sum of the sizes.
  bool empty() const { return used_ == 0; }

  // Makes the object the most recent, adding it if it is absent.
  void Touch(ObjectId id, uint64_t size) {
    if (entries_.full()) [[unlikely]] {
      entries_.Compact([this](const Entry& entry) { return IsLive(entry); });
    }
    used_ += Contains(id) ? 0 : size;
    const uint32_t stamp = stamps_[id] = (stamps_[id] + 2) | kPresent;
    entries_.Push({id, stamp, size});
  }

  // Requires Contains(id).
  void Remove(ObjectId id, uint64_t size) {
    stamps_[id] &= ~kPresent;
    used_ -= size;
  }

  // An object that is near the front. Only good for a prefetch.
  ObjectId Upcoming() const { return entries_[kPrefetchDistance].id; }

  // Both require !empty().
  Entry Oldest() {
    while (!IsLive(entries_.front())) DropFront();
    return entries_.front();
  }
  Entry PopOldest() {
    const Entry oldest = Oldest();
    DropFront();
    Remove(oldest.id, oldest.size);
    return oldest;
  }

 private:
  static constexpr uint32_t kPresent = 1;
  static constexpr size_t kPrefetchDistance = 16;

  bool IsLive(const Entry& entry) const { return stamps_[entry.id] == entry.stamp; }
  void DropFront() {
    stamps_.Prefetch(Upcoming());
    entries_.Pop();
  }

  FlatArray<uint32_t> stamps_;
  RingQueue<Entry> entries_;
  uint64_t used_ = 0;
};

}  // namespace cachereplay
