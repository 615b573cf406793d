// Least recently used: evicts the object whose last request is the oldest.
#include "policies/containers/recency_queue.h"
#include "policies/policy_info.h"

namespace cachereplay {
namespace {

class QueueLru final : public InlinedPolicy<QueueLru> {
 public:
  explicit QueueLru(const PolicySetup& setup)
      : capacity_(setup.capacity), queue_(setup.objects()) {}

  bool Access(const Request& request) override {
    if (request.size() > capacity_) return false;
    const bool hit = Contains(request);
    queue_.Touch(request.id(), request.size());
    while (queue_.used() > capacity_) queue_.PopOldest();
    return hit;
  }

  bool Contains(const Request& request) const override { return queue_.Contains(request.id()); }
  ObjectId LikelyVictim() override { return queue_.empty() ? kNoObject : queue_.Oldest().id; }
  uint64_t used() const override { return queue_.used(); }
  [[gnu::always_inline]] void Prefetch(ObjectId id) const { queue_.Prefetch(id); }

 private:
  const uint64_t capacity_;
  RecencyQueue queue_;
};

}  // namespace

PolicyInfo DescribeLru() {
  return {.name = "lru",
          .summary = "Evicts the least recently used object",
          .create = Construct<QueueLru>};
}

}  // namespace cachereplay
