#include "server/replay/cell_pool.h"

#include <algorithm>
#include <utility>

namespace cachereplay {

CellPool::CellPool(unsigned threads, uint64_t memory_budget)
    : threads_(threads), memory_budget_(memory_budget) {}

CellPool::~CellPool() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  changed_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

void CellPool::Submit(const void* owner, std::deque<Task> tasks, unsigned most_threads) {
  const std::lock_guard lock(mutex_);
  const size_t wanted = workers_.size() + std::min<size_t>(tasks.size(), most_threads);
  batches_.push_back({owner, std::move(tasks), most_threads});
  while (workers_.size() < std::min(wanted, size_t{2} * threads_)) {
    workers_.emplace_back([this] { Work(); });
  }
  changed_.notify_all();
}

void CellPool::Withdraw(const void* owner) {
  std::deque<Task> dropped;  // Destroyed after the lock is released.
  const std::lock_guard lock(mutex_);
  for (Batch& batch : batches_) {
    if (batch.owner == owner && !batch.waiting.empty()) dropped.swap(batch.waiting);
  }
  changed_.notify_all();
}

void CellPool::SetCeiling(uint64_t memory) {
  const std::lock_guard lock(mutex_);
  if (std::exchange(ceiling_, memory) < memory) changed_.notify_all();
}

CellPool::Load CellPool::load() {
  const std::lock_guard lock(mutex_);
  Load load{.running = running_, .memory = memory_in_use_};
  for (const Batch& batch : batches_) load.waiting += batch.waiting.size();
  return load;
}

CellPool::Choice CellPool::Choose() {
  batches_.remove_if(
      [](const Batch& batch) { return batch.waiting.empty() && batch.running == 0; });
  const uint64_t below_ceiling = ceiling_ - std::min(memory_in_use_, ceiling_);
  const auto least_served = [&](uint64_t room) {
    Batch* next = nullptr;
    for (Batch& batch : batches_) {
      if (batch.waiting.empty() || batch.running >= batch.most_threads) continue;
      if (running_ >= threads_ && batch.running > 0) continue;
      if (batch.waiting.front().memory > std::min(room, below_ceiling)) continue;
      if (next == nullptr || batch.running < next->running) next = &batch;
    }
    return next;
  };
  const auto left_by = [&](uint64_t used) {
    return memory_budget_ - std::min(used, memory_budget_);
  };
  Batch* const next = least_served(below_ceiling);
  if (next == nullptr || running_ == 0) return {next};
  const uint64_t needed = next->waiting.front().memory;
  if (needed <= left_by(memory_in_use_)) return {next};
  return {least_served(left_by(std::max(memory_in_use_, memory_of_passers_ + needed))), true};
}

void CellPool::Work() {
  std::unique_lock lock(mutex_);
  while (true) {
    Choice choice;
    changed_.wait(lock, [&] { return closing_ || (choice = Choose()).batch != nullptr; });
    if (closing_) return;
    Batch* const batch = choice.batch;
    Task task = std::move(batch->waiting.front());
    batch->waiting.pop_front();
    batches_.splice(batches_.end(), batches_,
                    std::find_if(batches_.begin(), batches_.end(),
                                 [&](const Batch& b) { return &b == batch; }));
    ++batch->running;
    ++running_;
    memory_in_use_ += task.memory;
    if (choice.passes) memory_of_passers_ += task.memory;
    changed_.notify_all();  // The next turn may be that of a task that fits.
    lock.unlock();
    std::exchange(task.run, nullptr)();
    lock.lock();
    --batch->running;
    --running_;
    memory_in_use_ -= task.memory;
    if (choice.passes) memory_of_passers_ -= task.memory;
    changed_.notify_all();
  }
}

}  // namespace cachereplay
