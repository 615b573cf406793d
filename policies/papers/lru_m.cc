// LRU(m) (Gast and Van Houdt): levels that are LRU lists. A hit climbs to the front of the level
// above, whose last object drops to the front of the level that was left. Levels fill from the top.
#include <algorithm>
#include <vector>

#include "policies/containers/id_lists.h"
#include "policies/papers/level_sizes.h"

namespace cachereplay {
namespace {

class LruM final : public InlinedPolicy<LruM> {
 public:
  LruM(const Arguments& arguments, const PolicySetup& setup)
      : sizes_(arguments, setup.capacity),
        capacity_(setup.capacity),
        real_levels_(sizes_.sizes.size() - sizes_.virtual_levels),
        free_in_level_(sizes_.sizes[0]),
        lists_(setup.objects(), sizes_.sizes.size()) {}

  bool Access(const Request& request) override {
    const ObjectId id = request.id();
    if (!lists_.Contains(id)) {
      MakeRoom();
      Push(id, filling_);
      return false;
    }
    const uint32_t level = lists_[id];
    lists_.Remove(id);
    if (level > 0) Push(lists_.PopOldest(level - 1), level);
    Push(id, level - (level > 0));
    return level < real_levels_;
  }

  bool Contains(const Request& request) const override {
    return lists_.Contains(request.id()) && lists_[request.id()] < real_levels_;
  }
  ObjectId LikelyVictim() override {
    return lists_.Oldest(std::min<size_t>(filling_, real_levels_ - 1));
  }
  uint64_t used() const override { return std::min(filled_, capacity_); }
  std::vector<PolicyDetail> Details() const override { return sizes_.Details(); }
  [[gnu::always_inline]] void Prefetch(ObjectId id) const { lists_.Prefetch(id); }

 private:
  void Push(ObjectId id, uint32_t level) {
    lists_[id] = level;
    lists_.PushNewest(id, level);
  }

  void MakeRoom() {
    if (free_in_level_ == 0) {
      if (filling_ + 1 == sizes_.sizes.size()) {
        lists_.PopOldest(filling_);
        return;
      }
      free_in_level_ = sizes_.sizes[++filling_];
    }
    --free_in_level_;
    ++filled_;
  }

  const LevelSizes sizes_;
  const uint64_t capacity_;
  const size_t real_levels_;
  uint32_t filling_ = 0;  // The lowest level in use.
  uint64_t free_in_level_;
  uint64_t filled_ = 0;
  IdLists<uint32_t> lists_;  // The payload is the level.
};

}  // namespace

PolicyInfo DescribeLruM() {
  return {.name = "lru-m",
          .summary = "A multi-level cache whose levels are LRU lists",
          .parameters = LevelSizes::Parameters(),
          .traits = {.columns = kIdColumn, .equal_sizes_only = true},
          .examples = {"lru-m:sizes=4/9/15", "lru-m:sizes=1/1:virtual=1"},
          .check = LevelSizes::Check,
          .create = Construct<LruM>};
}

}  // namespace cachereplay
