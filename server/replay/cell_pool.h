#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <list>
#include <mutex>
#include <thread>
#include <vector>

namespace cachereplay {

// The threads that cells run on, shared fairly between batches of them.
//
// A free thread serves the batch with the fewest tasks running. A batch with none running may have
// one of as many spare threads again, so a small replay does not wait behind a long one's cells.
// A task waits until its memory fits the budget, or nothing else runs. Smaller tasks may pass it
// only as far as they leave it room, so they never delay it.
class CellPool {
 public:
  struct Task {
    uint64_t memory;
    std::function<void()> run;
  };

  struct Load {
    uint64_t running = 0;
    uint64_t waiting = 0;
    uint64_t memory = 0;  // Of those that run.
  };

  static constexpr uint64_t kNoCeiling = ~uint64_t{0};

  CellPool(unsigned threads, uint64_t memory_budget);
  // Drops the tasks that have not started, and waits for the others.
  ~CellPool();

  // Tasks start in order, at most `most_threads` at once. `owner` only names the batch.
  void Submit(const void* owner, std::deque<Task> tasks, unsigned most_threads);
  // Drops the batch's tasks that have not started.
  void Withdraw(const void* owner);
  // What the rest of the process leaves. No task starts beyond it, not even alone.
  void SetCeiling(uint64_t memory);
  Load load();

 private:
  struct Batch {
    const void* owner;
    std::deque<Task> waiting;
    unsigned most_threads;
    unsigned running = 0;
  };

  struct Choice {
    Batch* batch = nullptr;
    bool passes = false;  // It goes before one that waits for memory.
  };

  void Work();
  Choice Choose();

  const unsigned threads_;
  const uint64_t memory_budget_;

  std::mutex mutex_;  // Guards all below.
  std::condition_variable changed_;
  std::list<Batch> batches_;  // The one served longest ago first.
  unsigned running_ = 0;
  uint64_t memory_in_use_ = 0;
  uint64_t memory_of_passers_ = 0;
  uint64_t ceiling_ = kNoCeiling;
  bool closing_ = false;
  std::vector<std::thread> workers_;
};

}  // namespace cachereplay
