#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "base/flat_array.h"

namespace cachereplay {

// A priority queue for keys that are never below the last one popped: a radix heap (Ahuja,
// Mehlhorn, Orlin and Tarjan 1990) in base 64. Equal keys leave in the order they came. Entry has
// a `uint64_t key`.
//
// An entry is filed by the highest digit in which its key differs from the floor, and that digit's
// value. When the lowest level runs out, the floor rises to the least key of the next bucket, whose
// entries are filed again further down. All traffic is sequential, unlike a binary heap's.
template <typename Entry>
class MonotoneQueue {
 public:
  size_t size() const { return size_; }

  void Push(const Entry& entry) {
    ++size_;
    File(entry);
  }

  // Requires size() > 0. Calls `soon` on some entries ahead of their turn, to prefetch for them.
  template <typename Hint>
  Entry Pop(Hint soon) {
    size_t bucket = LowestBucket();
    if (bucket >= kDigits && !HasOneEntry(bucket)) {
      Spread(bucket, soon);
      bucket = LowestBucket();
    }
    if (const uint64_t head = buckets_[bucket].head; head % kChunk == 0 && !HasOneEntry(bucket)) {
      for (uint64_t slot = head; slot < head + kChunk && slot != buckets_[bucket].tail; ++slot) {
        soon(slots_[slot]);
      }
    }
    --size_;
    const Entry entry = Take(bucket);
    floor_ = entry.key;
    return entry;
  }

  // An entry whose key is at or near the least, and its removal, which leaves the floor alone.
  // Both require size() > 0.
  const Entry& NearFront() const { return slots_[buckets_[LowestBucket()].head]; }
  void DropNearFront() {
    --size_;
    Take(LowestBucket());
  }

  // Drops the entries that `keep` rejects.
  template <typename Predicate>
  [[gnu::noinline]] void Compact(Predicate keep) {
    size_ = 0;
    for (size_t bucket = 0; bucket < buckets_.size(); ++bucket) {
      if (!InUse(bucket)) continue;
      Drain(bucket, [&](const Entry& entry) {
        if (keep(entry)) Push(entry);
      });
    }
  }

 private:
  static constexpr size_t kDigitBits = 6;
  static constexpr size_t kDigits = size_t{1} << kDigitBits;
  static constexpr size_t kLevels = 11;
  static constexpr uint64_t kChunk = 32;

  // The slots [head, tail) along a chain of chunks. The tail's slot always exists, so an empty
  // bucket keeps its chunk. Chunk 0 is unused: a tail of 0 marks a bucket that never had one.
  struct Bucket {
    uint64_t head = 0;
    uint64_t tail = 0;
  };

  bool InUse(size_t bucket) const { return buckets_[bucket].head != buckets_[bucket].tail; }
  bool HasOneEntry(size_t bucket) const {
    return buckets_[bucket].head + 1 == buckets_[bucket].tail &&
           buckets_[bucket].tail % kChunk != 0;
  }
  size_t LowestBucket() const {
    const size_t level = std::countr_zero(levels_in_use_);
    return level * kDigits + std::countr_zero(digits_in_use_[level]);
  }

  void File(const Entry& entry) {
    const size_t level = (std::bit_width((entry.key ^ floor_) | 1) - 1) / kDigitBits;
    const size_t digit = (entry.key >> (level * kDigitBits)) % kDigits;
    levels_in_use_ |= 1U << level;
    digits_in_use_[level] |= uint64_t{1} << digit;
    Bucket& bucket = buckets_[level * kDigits + digit];
    if (bucket.tail == 0) [[unlikely]] {
      bucket.head = bucket.tail = NewChunk();
    }
    uint64_t slot = bucket.tail;
    slots_[slot++] = entry;
    if (slot % kChunk == 0) [[unlikely]] {
      const uint64_t next = NewChunk();
      next_chunk_[slot / kChunk - 1] = next;
      slot = next;
    }
    bucket.tail = slot;
  }

  Entry Take(size_t number) {
    Bucket& bucket = buckets_[number];
    const Entry entry = slots_[bucket.head];
    bucket.head = Leave(bucket.head);
    MarkEmptyIf(number, !InUse(number));
    return entry;
  }

  void MarkEmptyIf(size_t bucket, bool empty) {
    const size_t level = bucket / kDigits;
    digits_in_use_[level] &= ~(uint64_t{empty} << (bucket % kDigits));
    levels_in_use_ &= ~(unsigned{digits_in_use_[level] == 0} << level);
  }

  // Empties a bucket into `visit`, which may file entries, even in the same bucket.
  template <typename Visitor>
  void Drain(size_t number, Visitor visit) {
    const Bucket bucket = buckets_[number];
    buckets_[number].head = bucket.tail;
    MarkEmptyIf(number, true);
    for (uint64_t slot = bucket.head; slot != bucket.tail; slot = Leave(slot)) {
      visit(Entry(slots_[slot]));
    }
  }

  template <typename Hint>
  void Spread(size_t number, Hint soon) {
    const Bucket bucket = buckets_[number];
    uint64_t least = UINT64_MAX;
    for (uint64_t slot = bucket.head; slot != bucket.tail; slot = After(slot)) {
      least = slots_[slot].key < least ? slots_[slot].key : least;
    }
    floor_ = least;
    Drain(number, [&](const Entry& entry) {
      soon(entry);
      File(entry);
    });
  }

  uint64_t After(uint64_t slot) const {
    return (slot + 1) % kChunk != 0 ? slot + 1 : next_chunk_[slot / kChunk];
  }

  // As After, and frees the chunk if this was its last slot.
  uint64_t Leave(uint64_t slot) {
    const uint64_t next = After(slot);
    if ((slot + 1) % kChunk == 0) [[unlikely]] {
      next_chunk_[slot / kChunk] = free_chunks_;
      free_chunks_ = slot + 1 - kChunk;
    }
    return next;
  }

  [[gnu::noinline]] uint64_t NewChunk() {
    if (const uint64_t chunk = free_chunks_; chunk != 0) {
      free_chunks_ = next_chunk_[chunk / kChunk];
      return chunk;
    }
    if (++last_chunk_ == next_chunk_.size()) {
      next_chunk_.Grow(2 * last_chunk_);
      slots_.Grow(2 * last_chunk_ * kChunk);
    }
    return last_chunk_ * kChunk;
  }

  FlatArray<Entry> slots_{kChunk};
  FlatArray<uint64_t> next_chunk_{1};  // By chunk: the first slot of the next in its chain.
  uint64_t last_chunk_ = 0;
  uint64_t free_chunks_ = 0;
  std::array<Bucket, kLevels * kDigits> buckets_{};
  std::array<uint64_t, kLevels> digits_in_use_{};
  unsigned levels_in_use_ = 0;
  uint64_t floor_ = 0;
  size_t size_ = 0;
};

}  // namespace cachereplay
