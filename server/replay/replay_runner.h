#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "policies/registry.h"
#include "server/replay/cell_pool.h"
#include "server/store/replay_store.h"
#include "server/store/trace_store.h"

namespace cachereplay {

namespace v1 {
class CreateReplayRequest;
}
struct ReplayPlan;

struct RunnerOptions {
  unsigned threads = 1;
  uint64_t memory_budget = ~uint64_t{0};
  uint64_t most_cells = 10'000;  // In one replay.
  uint64_t most_unfinished_replays = 1'000;
  // A cell above the budget runs alone. One above this is refused.
  uint64_t most_memory = ~uint64_t{0};
  // Told of each replay that ends, without its results. Must not call the runner.
  std::function<void(const v1::Replay&)> on_end;
};

// The life of replays: checks and stores them, runs their cells, and stores each result as it
// comes. Safe for many threads.
class ReplayRunner {
 public:
  ReplayRunner(TraceStore& traces, ReplayStore& replays, const PolicyRegistry& registry,
               const RunnerOptions& options);
  // Stops the running cells. Their replays stay unfinished in the store.
  ~ReplayRunner();

  // `stop` covers only the checking.
  StatusOr<v1::Replay> Create(const v1::CreateReplayRequest& request, const StopCheck& stop);
  StatusOr<v1::Replay> Get(const std::string& name);
  // Reports progress about ten times a second, without results, and returns the ended replay with
  // them. Resumes a replay that an earlier process left unfinished.
  StatusOr<v1::Replay> Watch(const std::string& name, const StopCheck& stop,
                             const std::function<void(const v1::Replay&)>& report);
  StatusOr<v1::Replay> Cancel(const std::string& name);
  // Refuses one that has not ended.
  Status Delete(const std::string& name);
  // Resumes every replay that an earlier process left unfinished.
  Status ResumeAll();
  // Brings a replay from the store up to date with its progress.
  void Refresh(v1::Replay& replay);
  // Stores a replay from another store, with its results, and resumes it if it is unfinished.
  Status Import(v1::Replay replay);
  // Stores the ends of replays that could not be stored at the time, as on a full disk.
  Status StoreEnded();

  size_t unfinished_replays();
  CellPool& pool() { return pool_; }

  // Refuses while the trace has running replays, unless `force` cancels them. A temporary trace
  // takes its replays with it.
  Status DeleteTrace(const std::string& name, bool force);

 private:
  struct Active;

  std::shared_ptr<Active> Find(const std::string& name);
  Status CheckGrid(uint64_t cells) const;
  Status CheckQueue();
  Status CheckMemory(const ReplayPlan& plan) const;
  // These four require admission_.
  Status CheckNameIsFree(const std::string& name) const;
  Status Resume(const std::string& name);
  void Start(const v1::Replay& replay, const std::shared_ptr<const ReplayPlan>& plan);
  Status CancelAdmitted(const std::string& name);
  void RunOneCell(Active& active, const ReplayPlan& plan, size_t cell);
  // Requires the Active's mutex, and that its end is stored.
  void Retire(Active& active);

  TraceStore& traces_;
  ReplayStore& replays_;
  const PolicyRegistry& registry_;
  const RunnerOptions options_;
  std::atomic<bool> closing_ = false;

  // Lock order: admission_, then an Active's mutex, then mutex_.
  std::mutex admission_;  // Orders what starts, cancels or deletes replays, or their traces.
  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Active>> active_;  // Guarded by mutex_.
  CellPool pool_;                                          // Last, so its threads end first.
};

}  // namespace cachereplay
