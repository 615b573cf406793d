// Least recently used: evicts the object whose last request is the oldest.
//
// LRU holds exactly the objects requested since some position, the tail. So a request hits if its
// previous request is not before the tail, and no state is kept by object: only the requests from
// the tail on, in order, to tell how far the tail must move.
#include <algorithm>

#include "base/vectorized.h"
#include "policies/classic/queue_policy.h"

namespace cachereplay {
namespace {

// kNever wraps to 0, and so is before every tail.
bool IsSince(Position previous, Position tail) { return previous + 1 > tail; }

// Marks hits as if the tail stood still, and returns the space that the misses take.
CACHEREPLAY_VECTORIZED uint64_t MarkHits(const Position* __restrict previous,
                                         const uint64_t* __restrict space, size_t count,
                                         Position tail, bool* __restrict hit) {
  uint64_t added = 0;
  for (size_t i = 0; i < count; ++i) {
    const uint64_t since = previous[i] + 1 > tail;
    added += space[i] & (since - 1);
    hit[i] = (since & (space[i] != 0)) != 0;
  }
  return added;
}

CACHEREPLAY_VECTORIZED bool AnyBetween(const Position* positions, size_t count, Position begin,
                                       Position end) {
  uint64_t found = 0;
  for (size_t i = 0; i < count; ++i) found += positions[i] - begin < end - begin;
  return found != 0;
}

CACHEREPLAY_VECTORIZED void CopyRequests(const RequestBlock block, uint64_t capacity,
                                         Position* __restrict position, Position* __restrict next,
                                         uint64_t* __restrict space) {
  for (size_t i = 0; i < block.count; ++i) {
    position[i] = block.first + i;
    next[i] = block.next[i];
    space[i] = block.size[i] > capacity ? 0 : block.size[i];
  }
}

class Lru final : public Policy {
 public:
  explicit Lru(const PolicySetup& setup) : capacity_(setup.capacity) {}

  void Replay(const RequestBlock& block, Outcomes outcomes) override {
    if (end_ + block.count > space_.size()) MakeRoom(block.first);
    CopyRequests(block, capacity_, &position_[end_], &next_[end_], &space_[end_]);
    for (size_t start = 0; start < block.count; start += kBatch) {
      const Batch batch{block.first + start, std::min(kBatch, block.count - start),
                        block.previous + start, &space_[end_ + start], outcomes.hit + start};
      if (batches_to_wait_ > 0) {
        --batches_to_wait_;
      } else if (TryAtOnce(batch)) {
        failures_ = 0;
        continue;
      } else {
        batches_to_wait_ = (1U << failures_) - 1;
        failures_ = std::min(failures_ + 1, kMostFailuresCounted);
      }
      ServeOneByOne(batch);
    }
    end_ += block.count;
  }

  uint64_t used() const override { return cursor_.used; }

 private:
  static constexpr size_t kBatch = 128;
  static constexpr unsigned kMostFailuresCounted = 8;

  struct Batch {
    Position first;
    size_t count;
    const Position* previous;
    const uint64_t* space;
    bool* hit;
  };

  struct Cursor {
    size_t begin = 0;   // The oldest request that is kept.
    Position tail = 0;  // One past the last request that was dropped.
    uint64_t used = 0;
  };

  // Drops the oldest requests until the cache fits. One whose object came again frees nothing.
  Cursor Evict(Cursor cursor, Position now) const {
    if (cursor.used <= capacity_) return cursor;
    do {
      cursor.used -= space_[cursor.begin] & -static_cast<uint64_t>(next_[cursor.begin] > now);
      ++cursor.begin;
    } while (cursor.used > capacity_);
    cursor.tail = position_[cursor.begin - 1] + 1;
    return cursor;
  }

  // Evicting late leaves the same content, and has no branch to mispredict. It can misjudge only a
  // request whose previous one the tail passes during the batch, which is rare in a large cache.
  bool TryAtOnce(const Batch& batch) {
    Cursor after = cursor_;
    after.used += MarkHits(batch.previous, batch.space, batch.count, cursor_.tail, batch.hit);
    after = Evict(after, batch.first + batch.count - 1);
    if (AnyBetween(batch.previous, batch.count, cursor_.tail, after.tail)) return false;
    cursor_ = after;
    return true;
  }

  void ServeOneByOne(const Batch& batch) {
    Cursor cursor = cursor_;
    for (size_t i = 0; i < batch.count; ++i) {
      const bool since = IsSince(batch.previous[i], cursor.tail);
      batch.hit[i] = since && batch.space[i] != 0;
      cursor.used += since ? 0 : batch.space[i];
      cursor = Evict(cursor, batch.first + i);
    }
    cursor_ = cursor;
  }

  // Keeps only each cached object's last request, so memory follows the cache, not the trace.
  void MakeRoom(Position now) {
    size_t kept = 0;
    for (size_t i = cursor_.begin; i < end_; ++i) {
      position_[kept] = position_[i];
      next_[kept] = next_[i];
      space_[kept] = space_[i];
      kept += static_cast<size_t>(next_[kept] >= now) & static_cast<size_t>(space_[kept] != 0);
    }
    cursor_.begin = 0;
    end_ = kept;
    const size_t slots = 3 * kept + 4 * RequestBlock::kMostRequests;
    for (FlatArray<uint64_t>* column : {&position_, &next_, &space_}) column->Grow(slots);
  }

  const uint64_t capacity_;
  // The requests from cursor_.begin to end_. An oversize object's space is 0.
  FlatArray<Position> position_;
  FlatArray<Position> next_;
  FlatArray<uint64_t> space_;
  size_t end_ = 0;
  Cursor cursor_;
  // Where TryAtOnce keeps failing, it is tried ever more rarely.
  unsigned failures_ = 0;
  unsigned batches_to_wait_ = 0;
};

}  // namespace

PolicyInfo DescribeLru() {
  return {.name = "lru",
          .summary = "Evicts the least recently used object",
          .traits = {.memory_per_object = 72},
          .refine =
              [](const Arguments& arguments, PolicyTraits& traits) {
                if (arguments.Has("admit")) return;
                traits.columns = kSizeColumn | kNextColumn | kPreviousColumn;
              },
          .create =
              [](const Arguments& arguments, const PolicySetup& setup) {
                return setup.filtered ? Construct<QueuePolicy<true>>(arguments, setup)
                                      : Construct<Lru>(arguments, setup);
              }};
}

}  // namespace cachereplay
