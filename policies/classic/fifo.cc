// First in, first out: evicts the object that entered first. A hit changes nothing.
//
// FIFO holds the longest run of recent insertions that fits. So an object stays until the total
// size inserted passes a mark that is known when it enters, and no queue is needed.
#include <algorithm>

#include "policies/classic/queue_policy.h"

namespace cachereplay {
namespace {

class Fifo final : public Policy {
 public:
  explicit Fifo(const PolicySetup& setup) : capacity_(setup.capacity), marks_(setup.objects()) {}

  void Replay(const RequestBlock& block, Outcomes outcomes) override {
    const RequestBlock local = block;
    const uint64_t capacity = capacity_;
    uint64_t* const marks = marks_.data();
    uint64_t inserted = inserted_;
    for (size_t i = 0; i < local.count; ++i) {
      __builtin_prefetch(&marks[local.id[i + RequestBlock::kPadding]]);
      const uint64_t mark = marks[local.id[i]];
      const bool hit = mark > inserted;
      const uint64_t enters = -static_cast<uint64_t>(!hit & (local.size[i] <= capacity));
      marks[local.id[i]] = (mark & ~enters) | ((inserted + capacity + 1) & enters);
      inserted += local.size[i] & enters;
      outcomes.hit[i] = hit;
    }
    inserted_ = inserted;
  }

  // Counts as used the gap that is too small for the object evicted last.
  uint64_t used() const override { return std::min(inserted_, capacity_); }

 private:
  const uint64_t capacity_;
  FlatArray<uint64_t> marks_;
  uint64_t inserted_ = 0;
};

}  // namespace

PolicyInfo DescribeFifo() {
  return {.name = "fifo",
          .summary = "Evicts the object that entered first",
          .create = [](const Arguments& arguments, const PolicySetup& setup) {
            return setup.filtered ? Construct<QueuePolicy<false>>(arguments, setup)
                                  : Construct<Fifo>(arguments, setup);
          }};
}

}  // namespace cachereplay
