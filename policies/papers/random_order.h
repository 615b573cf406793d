#pragma once

#include <array>
#include <vector>

#include "base/random.h"
#include "policies/containers/id_set.h"
#include "policies/papers/eviction_order.h"

namespace cachereplay {

// Every object is as likely to be the victim as any other, whatever its size.
class RandomOrder : public OrderDefaults {
 public:
  RandomOrder(const Arguments& /*arguments*/, const PolicySetup& setup)
      : held_(setup.objects()), random_(setup.seed) {
    for (uint64_t& draw : draws_) draw = random_.Next();
  }

  [[gnu::always_inline]] void Prefetch(ObjectId id) const { held_.Prefetch(id); }
  bool Contains(ObjectId id) const { return held_.Contains(id); }
  uint64_t used() const { return used_; }

  void Hit(const Request& /*request*/) {}
  void Return(const Request& request) { Insert(request); }
  void Insert(const Request& request) {
    held_.Add(request.id());
    used_ += request.size();
    slots_.push_back({request.id(), request.size()});
  }

  ObjectId Victim() const { return slots_[SlotOfDraw(0)].id; }
  SizedObject Pop() {
    SizedObject& slot = slots_[SlotOfDraw(0)];
    const SizedObject victim = slot;
    slot = slots_.back();
    slots_.pop_back();
    held_.Remove(victim.id);
    used_ -= victim.size;
    draws_[drawn_++ % draws_.size()] = random_.Next();
    __builtin_prefetch(slots_.data() + SlotOfDraw(draws_.size() - 1));
    return victim;
  }

 private:
  size_t SlotOfDraw(size_t ahead) const {
    const __uint128_t draw = draws_[(drawn_ + ahead) % draws_.size()];
    return static_cast<size_t>((draw * slots_.size()) >> 64);
  }

  IdSet held_;
  std::vector<SizedObject> slots_;
  uint64_t used_ = 0;
  Random random_;
  std::array<uint64_t, 8> draws_;  // Made early, so that their slots can be prefetched.
  size_t drawn_ = 0;
};

}  // namespace cachereplay
