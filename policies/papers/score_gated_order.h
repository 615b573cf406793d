#pragma once

#include <utility>
#include <vector>

#include "base/portable_math.h"
#include "policies/papers/count_memory.h"
#include "policies/papers/queue_orders.h"

namespace cachereplay {

// A score for every object, cached or not: its count or its known popularity, times a weight.
class Scores {
 public:
  static bool KnownInAdvance(const Arguments& arguments) {
    return arguments.Text("score").starts_with("popularity");
  }
  static bool Weighted(const Arguments& arguments) {
    return arguments.Text("score").ends_with("density");
  }

  // If KnownInAdvance, the trace's object table must have been loaded.
  Scores(const Arguments& arguments, const PolicySetup& setup);

  [[gnu::always_inline]] void Prefetch(ObjectId id) const { states_.Prefetch(id); }

  void Observe(const Request& request) {
    State& state = states_[request.id()];
    if (weighted_) state.weight = request.value() / static_cast<double>(request.size());
    if (known_in_advance_) return;
    if (memory_.sliding()) {
      states_.Prefetch(memory_.Upcoming());
      memory_.Slide(request, [this](SizedObject object) { --states_[object.id].count; });
    } else if (memory_.periodic()) {
      memory_.StartsPeriod(request, [this](ObjectId id) { states_[id].count = 0; });
      if (state.count == 0) memory_.Note(request.id());
    } else if (fading_) {
      now_ = clock_.Of(request);
      state.count = Faded(state);
      state.counted_at = now_;
    }
    ++state.count;
  }

  // As of the last request observed. The object must have been requested.
  double Of(ObjectId id) const {
    const State& state = states_[id];
    const double count = fading_ && state.counted_at != now_ ? Faded(state) : state.count;
    return weighted_ ? count * state.weight : count;
  }

 private:
  struct alignas(32) State {
    double count;
    double weight;
    uint64_t counted_at;
  };

  double Faded(const State& state) const {
    return state.count * PortableExp(-static_cast<double>(now_ - state.counted_at) * fade_rate_);
  }

  const bool known_in_advance_;
  const bool weighted_;
  const bool fading_;
  const double fade_rate_;
  const IntervalClock clock_;
  uint64_t now_ = 0;
  CountMemory memory_;
  FlatArray<State> states_;
};

// A newcomer needs a strictly higher score than each object that it would evict from `List`, an
// LruOrder or a ClockOrder. If it fails, none is evicted, and those that it met move to the front.
template <typename List>
class ScoreGatedOrder : public List {
 public:
  static Status Prepare(const Arguments& arguments, const PolicySetup& setup) {
    return Scores::KnownInAdvance(arguments) ? setup.trace.Objects().status() : OkStatus();
  }

  ScoreGatedOrder(const Arguments& arguments, const PolicySetup& setup)
      : List(arguments, setup), scores_(arguments, setup) {}

  [[gnu::always_inline]] void Prefetch(ObjectId id) const {
    List::Prefetch(id);
    scores_.Prefetch(id);
  }

  void Observe(const Request& request) {
    scores_.Observe(request);
    beaten_.clear();
  }

  bool Refuses(const Request& newcomer) {
    victim_beaten_ = scores_.Of(newcomer.id()) > scores_.Of(List::Victim());
    if (victim_beaten_) return false;
    const SizedObject winner = Pop();
    for (const SizedObject object : beaten_) List::Append(object);
    List::Append(winner);
    return true;
  }

  SizedObject Pop() {
    scores_.Prefetch(List::Upcoming());
    const SizedObject victim = List::Pop();
    if (std::exchange(victim_beaten_, false)) beaten_.push_back(victim);
    return victim;
  }

 private:
  Scores scores_;
  bool victim_beaten_ = false;
  std::vector<SizedObject> beaten_;  // Popped for this request; they come back if it is refused.
};

}  // namespace cachereplay
