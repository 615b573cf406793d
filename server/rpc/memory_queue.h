#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <list>
#include <mutex>

#include "base/stop_check.h"

namespace cachereplay {

class CellPool;

// Keeps calls whose need for memory is not known beforehand, such as uploads, within the limit.
// Safe for many threads.
//
// While the server is above the limit, none starts, and those under way pause in their StopCheck.
// Running cells will bring it down. If there are none, one call gives way: it unwinds, which frees
// what it holds, and waits until all that were in the queue then have ended. A call that is above
// the limit alone is refused.
class MemoryQueue {
 public:
  using Body = std::function<Status(const StopCheck& stop)>;

  // What becomes of a call that gave way, once its turn has come.
  enum class Repeat {
    kHere,      // Its body runs again, and does not give way twice.
    kByClient,  // It fails with UNAVAILABLE, since part of its stream has passed.
  };

  explicit MemoryQueue(uint64_t limit) : limit_(limit) {}

  // `stop` also ends a wait. `body` must not throw.
  Status Run(Repeat repeat, const StopCheck& stop, const Body& body);
  // Call it several times a second, each time with a new measure of the whole process. It also
  // keeps cells from starting in memory that calls hold.
  void Review(uint64_t in_use, CellPool& cells);
  uint64_t waiting();

 private:
  struct Call {
    const Repeat repeat;
    bool holds_memory = false;
    bool gave_way = false;
    int waiting_threads = 0;
    Status verdict;  // Why its body must end.
  };

  // These require mutex_.
  Status AwaitRoom(std::unique_lock<std::mutex>& lock, Call& call, const StopCheck& stop);
  Status RunOnce(std::unique_lock<std::mutex>& lock, Call& call, const StopCheck& stop,
                 const Body& body);
  void EndStandstill();
  Status Refusal(const char* cause, const char* remedy) const;

  const uint64_t limit_;
  std::atomic<bool> is_short_ = false;  // Written under mutex_.

  std::mutex mutex_;  // Guards all below.
  std::condition_variable reviewed_;
  std::list<Call> calls_;  // In the order of their coming, or of their giving way.
  uint64_t in_use_ = 0;
  // Whether the last review found a shortage with no cell running, and no body has ended since.
  bool stood_still_ = false;
};

}  // namespace cachereplay
