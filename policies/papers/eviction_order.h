// An eviction order says which cached object goes next, and leaves to its cache when one must.
// So the same order makes a policy of its own, a stage of k-LRU, and a fallback for look-ahead.
//
// An order is built from (Arguments, PolicySetup) and has, beside what OrderDefaults shows:
//
//   void Prefetch(ObjectId) const     The object will soon be requested.
//   bool Contains(ObjectId) const
//   uint64_t used() const             The sum of the sizes that it contains.
//   void Hit(const Request&)          For an object that it contains.
//   void Insert(const Request&)       For a newcomer.
//   void Return(const Request&)       For an object that was popped, yet stayed cached.
//   ObjectId Victim()                 The object that Pop would take. Requires used() > 0.
//   SizedObject Pop()                 Requires used() > 0.
#pragma once

#include <cstdint>

#include "policies/policy_info.h"

namespace cachereplay {

struct SizedObject {
  ObjectId id;
  uint64_t size;
};

struct OrderDefaults {
  // Loads what the constructor will need from the trace.
  static Status Prepare(const Arguments& /*arguments*/, const PolicySetup& /*setup*/) {
    return OkStatus();
  }
  // Comes first, for every request.
  void Observe(const Request& /*request*/) {}
  // For an object that was popped and stayed cached, and does not return yet.
  void HitWhilePopped(const Request& /*request*/) {}
  // The request was for an object larger than the cache.
  void PassOversize() {}
  // Whether the newcomer stays out. If not, the caller must pop the victim. Requires used() > 0.
  bool Refuses(const Request& /*newcomer*/) { return false; }
  // An object that may be the victim soon. Only good for a prefetch.
  ObjectId Upcoming() const { return 0; }
};

template <typename Order>
class OrderedCache final : public InlinedPolicy<OrderedCache<Order>> {
 public:
  OrderedCache(const Arguments& arguments, const PolicySetup& setup)
      : capacity_(setup.capacity), order_(arguments, setup) {}

  static PolicyOr Create(const Arguments& arguments, const PolicySetup& setup) {
    RETURN_IF_ERROR(Order::Prepare(arguments, setup));
    return Construct<OrderedCache>(arguments, setup);
  }

  bool Access(const Request& request) override {
    order_.Observe(request);
    if (Contains(request)) {
      order_.Hit(request);
      return true;
    }
    if (request.size() > capacity_) {
      order_.PassOversize();
      return false;
    }
    for (const uint64_t room = capacity_ - request.size(); order_.used() > room; order_.Pop()) {
      if (order_.Refuses(request)) return false;
    }
    order_.Insert(request);
    return false;
  }

  bool Contains(const Request& request) const override { return order_.Contains(request.id()); }
  ObjectId LikelyVictim() override { return order_.used() == 0 ? kNoObject : order_.Victim(); }
  uint64_t used() const override { return order_.used(); }
  [[gnu::always_inline]] void Prefetch(ObjectId id) const { order_.Prefetch(id); }

 private:
  const uint64_t capacity_;
  Order order_;
};

}  // namespace cachereplay
