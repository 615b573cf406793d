// Belady's rule (1966): evicts the object whose next request is furthest away. With `bypass` the
// requested object is a candidate too, which makes the rule optimal for equal sizes. With unequal
// sizes it drops objects in the same order until the rest fit, which is not optimal.
//
// An object that is never requested again always goes first, so it is let go at once.
#include <algorithm>
#include <bit>
#include <vector>

#include "policies/containers/bit_tree.h"
#include "policies/policy_info.h"

namespace cachereplay {
namespace {

// With equal sizes the cache is just the set of positions at which it will hit: a bit a request.
// Bits of the past stay set, since none of them is ever the furthest.
class EqualSizeBelady final : public Policy {
 public:
  EqualSizeBelady(const Arguments& arguments, const PolicySetup& setup)
      : capacity_(setup.capacity),
        bypass_(arguments.Bool("bypass")),
        origin_(setup.trace.shape().first_position),
        awaited_(setup.trace.shape().requests) {}

  void Replay(const RequestBlock& block, Outcomes outcomes) override {
    const RequestBlock local = block;
    uint64_t held = held_;
    uint64_t furthest = furthest_;
    for (size_t i = 0; i < local.count; ++i) {
      const bool hit = outcomes.hit[i] = awaited_.Contains(local.first - origin_ + i);
      held -= hit;
      const uint64_t next = local.next[i] - origin_;
      if (held == capacity_) {
        if (bypass_ && next > furthest) continue;
        furthest = awaited_.RemoveLargest(furthest);
        --held;
      }
      if (local.next[i] == kNever) continue;
      awaited_.Insert(next);
      furthest = std::max(furthest, next);
      ++held;
    }
    held_ = held;
    furthest_ = furthest;
  }

  uint64_t used() const override { return held_; }

 private:
  const uint64_t capacity_;
  const bool bypass_;
  const Position origin_;
  BitTree awaited_;
  uint64_t held_ = 0;
  uint64_t furthest_ = 0;
};

// Cached objects by the position of their next request, in buckets of neighbouring positions.
// Only the last bucket is ever put in order, and a bucket is dropped whole when it is past.
class Calendar {
 public:
  struct Entry {
    Position next;
    uint64_t size;
    ObjectId id;
    bool operator<(const Entry& other) const { return next < other.next; }
  };

  explicit Calendar(const TraceShape& shape)
      : origin_(shape.first_position),
        shift_(std::max(6, static_cast<int>(std::bit_width(shape.requests)) - 14)),
        buckets_((shape.requests >> shift_) + 1),
        occupied_(buckets_.size()) {}

  void Add(const Entry& entry) {
    const size_t index = BucketOf(entry.next);
    if (buckets_[index].entries.empty()) occupied_.Insert(index);
    buckets_[index].entries.push_back(entry);
    last_ = std::max(last_, index);
  }

  // Both require an entry whose request is still to come.
  const Entry& Furthest() {
    Bucket& bucket = buckets_[last_];
    while (bucket.in_heap < bucket.entries.size()) {
      std::push_heap(bucket.entries.data(), bucket.entries.data() + ++bucket.in_heap);
    }
    return bucket.entries.front();
  }
  Entry PopFurthest() {
    const Entry furthest = Furthest();
    Bucket& bucket = buckets_[last_];
    std::pop_heap(bucket.entries.begin(), bucket.entries.end());
    bucket.entries.pop_back();
    if (--bucket.in_heap == 0) last_ = occupied_.RemoveLargest(last_);
    return furthest;
  }

  void ForgetBefore(Position now) {
    for (; forgotten_ < BucketOf(now); ++forgotten_) buckets_[forgotten_] = {};
  }

 private:
  struct Bucket {
    std::vector<Entry> entries;
    size_t in_heap = 0;  // So many of the first entries form a heap.
  };

  size_t BucketOf(Position position) const { return (position - origin_) >> shift_; }

  const Position origin_;
  const int shift_;
  std::vector<Bucket> buckets_;
  BitTree occupied_;
  size_t last_ = 0;
  size_t forgotten_ = 0;
};

class SizedBelady final : public InlinedPolicy<SizedBelady> {
 public:
  SizedBelady(const Arguments& arguments, const PolicySetup& setup)
      : capacity_(setup.capacity),
        bypass_(arguments.Bool("bypass")),
        cached_(setup.objects()),
        calendar_(setup.trace.shape()) {}

  bool Access(const Request& request) override {
    const uint64_t size = request.size();
    if (size > capacity_) return false;
    calendar_.ForgetBefore(request.position());
    const bool hit = std::exchange(cached_[request.id()], false);
    used_ -= hit ? size : 0;
    while (used_ + size > capacity_) {
      if (bypass_ && request.next() > calendar_.Furthest().next) return false;
      const Calendar::Entry victim = calendar_.PopFurthest();
      cached_[victim.id] = false;
      used_ -= victim.size;
    }
    if (request.next() != kNever) {
      calendar_.Add({request.next(), size, request.id()});
      cached_[request.id()] = true;
      used_ += size;
    }
    return hit;
  }

  bool Contains(const Request& request) const override { return cached_[request.id()]; }
  ObjectId LikelyVictim() override { return used_ == 0 ? kNoObject : calendar_.Furthest().id; }
  uint64_t used() const override { return used_; }
  [[gnu::always_inline]] void Prefetch(ObjectId id) const { cached_.Prefetch(id); }

 private:
  const uint64_t capacity_;
  const bool bypass_;
  FlatArray<bool> cached_;
  Calendar calendar_;
  uint64_t used_ = 0;
};

}  // namespace

PolicyInfo DescribeBelady() {
  return {.name = "belady",
          .summary = "Evicts the object needed last: the optimum for equal sizes",
          .parameters = {{.name = "bypass",
                          .type = Parameter::Type::kBool,
                          .default_value = "true",
                          .help = "Whether a missed object may be left uncached"}},
          .traits = {.columns = kIdColumn | kSizeColumn | kNextColumn, .sees_future = true},
          .examples = {"belady:bypass=false"},
          .refine =
              [](const Arguments& arguments, PolicyTraits& traits) {
                traits.optimal_for_equal_sizes =
                    arguments.Bool("bypass") && !arguments.Has("admit");
              },
          .create =
              [](const Arguments& arguments, const PolicySetup& setup) {
                return setup.filtered || setup.trace.shape().largest_size > 1
                           ? Construct<SizedBelady>(arguments, setup)
                           : Construct<EqualSizeBelady>(arguments, setup);
              }};
}

}  // namespace cachereplay
