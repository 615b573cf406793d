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

// If the batch whose turn it is lacks memory, the others wait too, or they could starve it.
CellPool::Batch* CellPool::NextBatch() {
  batches_.remove_if(
      [](const Batch& batch) { return batch.waiting.empty() && batch.running == 0; });
  Batch* next = nullptr;
  for (Batch& batch : batches_) {
    if (batch.waiting.empty() || batch.running >= batch.most_threads) continue;
    if (next == nullptr || batch.running < next->running) next = &batch;
  }
  if (next == nullptr || running_ == 0) return next;
  const bool has_thread = running_ < threads_ || next->running == 0;
  const bool has_memory = memory_in_use_ + next->waiting.front().memory <= memory_budget_;
  return has_thread && has_memory ? next : nullptr;
}

void CellPool::Work() {
  std::unique_lock lock(mutex_);
  while (true) {
    Batch* batch = nullptr;
    changed_.wait(lock, [&] { return closing_ || (batch = NextBatch()) != nullptr; });
    if (closing_) return;
    Task task = std::move(batch->waiting.front());
    batch->waiting.pop_front();
    batches_.splice(batches_.end(), batches_,
                    std::find_if(batches_.begin(), batches_.end(),
                                 [&](const Batch& b) { return &b == batch; }));
    ++batch->running;
    ++running_;
    memory_in_use_ += task.memory;
    lock.unlock();
    std::exchange(task.run, nullptr)();
    lock.lock();
    --batch->running;
    --running_;
    memory_in_use_ -= task.memory;
    changed_.notify_all();
  }
}

}  // namespace cachereplay
