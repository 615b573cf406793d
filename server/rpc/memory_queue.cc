#include "server/rpc/memory_queue.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "base/reason.h"
#include "base/units.h"
#include "server/replay/cell_pool.h"

namespace cachereplay {

Status MemoryQueue::Run(Repeat repeat, const StopCheck& stop, const Body& body) {
  std::unique_lock lock(mutex_);
  const auto call = calls_.insert(calls_.end(), Call{repeat});
  Status status = RunOnce(lock, *call, stop, body);
  if (!status.ok() && absl::IsUnavailable(call->verdict)) {
    calls_.splice(calls_.end(), calls_, call);
    call->gave_way = true;
    const Status try_again = std::exchange(call->verdict, OkStatus());
    // A client that is told at once would only run into the same shortage.
    status = RunOnce(lock, *call, stop, [&](const StopCheck& pause) {
      return repeat == Repeat::kHere ? body(pause) : try_again;
    });
  }
  calls_.erase(call);
  return status;
}

Status MemoryQueue::RunOnce(std::unique_lock<std::mutex>& lock, Call& call, const StopCheck& stop,
                            const Body& body) {
  RETURN_IF_ERROR(AwaitRoom(lock, call, stop));
  call.holds_memory = true;
  std::atomic<bool> must_end = false;
  lock.unlock();
  Status status = body(StopCheck([&] {
    RETURN_IF_ERROR(stop());
    if (!is_short_ && !must_end) return OkStatus();
    std::unique_lock paused(mutex_);
    Status waited = AwaitRoom(paused, call, stop);
    must_end = !waited.ok();
    return waited;
  }));
  lock.lock();
  call.holds_memory = false;
  stood_still_ = false;
  return status;
}

Status MemoryQueue::AwaitRoom(std::unique_lock<std::mutex>& lock, Call& call,
                              const StopCheck& stop) {
  constexpr auto kBetweenStopChecks = std::chrono::milliseconds(50);
  const auto must_wait = [&] {
    return call.verdict.ok() && (is_short_ || (call.gave_way && &call != &calls_.front()));
  };
  Status status;
  ++call.waiting_threads;
  while (status.ok() && must_wait()) {
    reviewed_.wait_for(lock, kBetweenStopChecks);
    lock.unlock();
    status = stop();
    lock.lock();
  }
  --call.waiting_threads;
  return status.ok() ? call.verdict : status;
}

void MemoryQueue::Review(uint64_t in_use, CellPool& cells) {
  const std::lock_guard lock(mutex_);
  const CellPool::Load load = cells.load();
  const uint64_t beside_cells = in_use - std::min(load.memory, in_use);
  cells.SetCeiling(calls_.empty() ? CellPool::kNoCeiling : limit_ - std::min(beside_cells, limit_));
  in_use_ = in_use;
  is_short_ = in_use > limit_;
  // The first measure of a standstill may still count what has just ended.
  const bool stands_still = is_short_ && load.running == 0 && !calls_.empty();
  if (std::exchange(stood_still_, stands_still) && stands_still) EndStandstill();
  reviewed_.notify_all();
}

void MemoryQueue::EndStandstill() {
  int holders = 0;
  Call* latest = nullptr;
  Call* latest_repeatable = nullptr;
  for (Call& call : calls_) {
    if (!call.holds_memory) continue;
    if (!call.verdict.ok()) return;  // It is unwinding.
    ++holders;
    latest = &call;
    if (call.repeat == Repeat::kHere && !call.gave_way) latest_repeatable = &call;
  }
  if (holders == 0) {
    for (Call& call : calls_) call.verdict = Refusal("The idle server uses", "Raise the limit.");
    return;
  }
  // One that gave way before is first in the queue, so among several it is never the latest.
  Call& chosen = latest_repeatable != nullptr ? *latest_repeatable : *latest;
  if (chosen.waiting_threads == 0) return;  // It may yet finish, or its client be let go.
  chosen.verdict = holders == 1
                       ? Refusal("With this call alone, the server uses",
                                 "Use a smaller trace or a sample of its keys, or raise the limit.")
                       : WithReason(absl::UnavailableError(
                                        "The call gave way to others, which reached the server's "
                                        "--max-memory. They have ended: try again."),
                                    "GAVE_WAY");
}

Status MemoryQueue::Refusal(const char* cause, const char* remedy) const {
  return PastLimit(fmt::format("{} {} of memory", cause, FormatBytes(in_use_)), "--max-memory",
                   FormatBytes(limit_), remedy);
}

uint64_t MemoryQueue::waiting() {
  const std::lock_guard lock(mutex_);
  return std::ranges::count_if(calls_, [](const Call& call) { return call.waiting_threads > 0; });
}

}  // namespace cachereplay
