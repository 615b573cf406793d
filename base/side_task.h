#pragma once

#include <future>
#include <utility>

#include "base/status.h"

namespace cachereplay {

// Does one piece of work at a time on another thread, so that two stages of a loop overlap. A piece
// costs a thread's start, so it should take a millisecond or more. Declare this after all that the
// work uses: its destructor waits.
class SideTask {
 public:
  // Requires that Wait has followed the last Start. `work` returns a Status.
  template <typename Work>
  void Start(Work work) {
    // Deferred to Wait if no thread can be had.
    result_ = std::async(std::launch::async | std::launch::deferred, std::move(work));
  }

  // Returns the last piece's status, or throws what it threw. OK if none is under way.
  Status Wait() { return result_.valid() ? result_.get() : OkStatus(); }

 private:
  std::future<Status> result_;
};

}  // namespace cachereplay
