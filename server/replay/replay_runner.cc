#include "server/replay/replay_runner.h"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <ctime>
#include <utility>

#include "base/names.h"
#include "base/reason.h"
#include "base/text.h"
#include "base/units.h"
#include "base/version.h"
#include "cachereplay/v1/replay.pb.h"
#include "server/replay/cell.h"
#include "server/replay/theory.h"

namespace cachereplay {
namespace {

void End(v1::Replay& replay, v1::Replay::State state) {
  replay.set_state(state);
  replay.mutable_end_time()->set_seconds(std::time(nullptr));
}

void SetFinishedCells(v1::Replay& replay, uint32_t cells) {
  replay.set_finished_cells(cells);
  replay.set_progress(static_cast<double>(cells) / replay.cells());
}

// A name can be used again after its trace is deleted.
bool IsSameTrace(v1::Trace a, v1::Trace b) {
  a.clear_statistics();
  b.clear_statistics();
  return a.SerializeAsString() == b.SerializeAsString();
}

}  // namespace

// A replay that this process runs, or whose end it could not store.
struct ReplayRunner::Active {
  v1::Replay Snapshot() const {
    v1::Replay snapshot = replay;
    const double done = static_cast<double>(served.load()) / static_cast<double>(total_requests);
    if (!HasEnded(replay)) snapshot.set_progress(std::clamp(done, replay.progress(), 1.0));
    return snapshot;
  }

  std::string trace_name;
  uint64_t total_requests = 1;
  std::atomic<uint64_t> served = 0;
  std::atomic<bool> stopped = false;

  std::mutex mutex;  // Guards all below, and orders the replay's writes to the store.
  std::condition_variable ended;
  v1::Replay replay;  // Without results.
  bool retired = false;
};

ReplayRunner::ReplayRunner(TraceStore& traces, ReplayStore& replays, const PolicyRegistry& registry,
                           const RunnerOptions& options)
    : traces_(traces),
      replays_(replays),
      registry_(registry),
      options_(options),
      pool_(options.threads, options.memory_budget) {}

ReplayRunner::~ReplayRunner() { closing_ = true; }

std::shared_ptr<ReplayRunner::Active> ReplayRunner::Find(const std::string& name) {
  const std::lock_guard lock(mutex_);
  const auto found = active_.find(name);
  return found == active_.end() ? nullptr : found->second;
}

size_t ReplayRunner::unfinished_replays() {
  const std::lock_guard lock(mutex_);
  return active_.size();
}

Status ReplayRunner::CheckGrid(uint64_t cells) const {
  if (cells <= options_.most_cells) return OkStatus();
  return PastLimit(fmt::format("The grid has {} cells", cells), "--max-cells",
                   std::to_string(options_.most_cells), "Split it into several replays.");
}

Status ReplayRunner::CheckQueue() {
  const size_t unfinished = unfinished_replays();
  if (unfinished < options_.most_unfinished_replays) return OkStatus();
  return PastLimit(fmt::format("{} replays are unfinished", unfinished), "--max-queued-replays",
                   std::to_string(options_.most_unfinished_replays), "Try again later.");
}

Status ReplayRunner::CheckMemory(const ReplayPlan& plan) const {
  for (size_t cell = 0; cell < plan.cells(); ++cell) {
    if (plan.MemoryOf(cell) <= options_.most_memory) continue;
    return PastLimit(fmt::format("A cell needs about {}", FormatBytes(plan.MemoryOf(cell))),
                     "--max-memory", FormatBytes(options_.most_memory),
                     "Replay a --sample of the keys, or raise the limit.");
  }
  return OkStatus();
}

Status ReplayRunner::CheckNameIsFree(const std::string& name) const {
  const Status found = replays_.GetWithoutResults(name).status();
  if (!found.ok()) return absl::IsNotFound(found) ? OkStatus() : found;
  return Error(StatusCode::kAlreadyExists,
               "There is already a replay named {}. Choose another name.", Quoted(name));
}

StatusOr<v1::Replay> ReplayRunner::Create(const v1::CreateReplayRequest& request,
                                          const StopCheck& stop) {
  if (!request.name().empty()) RETURN_IF_ERROR(CheckName("The replay's name", request.name()));
  if (!request.request_id().empty()) RETURN_IF_ERROR(CheckName("request_id", request.request_id()));
  RETURN_IF_ERROR(CheckGrid(uint64_t{1} * std::max(1, request.options().policies_size()) *
                            std::max(1, request.options().capacities_size())));
  v1::Replay replay;
  *replay.mutable_options() = request.options();
  // Planning may read the whole trace, so it holds no lock, and a full queue does not wait for it.
  // Its errors wait until it is known that this is no retry.
  const Status room = CheckQueue();
  const auto plan = room.ok() ? PlanReplay(replay, traces_, registry_, stop) : room;

  const std::lock_guard admission(admission_);
  ASSIGN_OR_RETURN(const std::string earlier, replays_.NameForRequest(request.request_id()));
  if (!earlier.empty()) return Get(earlier);
  RETURN_IF_ERROR(plan.status());
  RETURN_IF_ERROR(CheckGrid((*plan)->cells()));
  RETURN_IF_ERROR(CheckMemory(**plan));
  RETURN_IF_ERROR(CheckQueue());
  ASSIGN_OR_RETURN(const auto trace, traces_.Get(replay.trace().name()));
  if (!IsSameTrace(trace->summary(), replay.trace())) {
    return Error(StatusCode::kAborted, "The trace {} was replaced just now. Try again.",
                 Quoted(replay.trace().name()));
  }
  replay.set_name(request.name().empty() ? UniqueName("replay") : request.name());
  RETURN_IF_ERROR(CheckNameIsFree(replay.name()));
  RETURN_IF_ERROR(stop());  // A caller that has left could not cancel it.
  replay.set_state(v1::Replay::QUEUED);
  replay.set_request_id(request.request_id());
  replay.set_version(Version());
  replay.mutable_create_time()->set_seconds(std::time(nullptr));
  RETURN_IF_ERROR(replays_.Put(replay));
  Start(replay, *plan);
  return replay;
}

void ReplayRunner::Start(const v1::Replay& replay, const std::shared_ptr<const ReplayPlan>& plan) {
  const auto active = std::make_shared<Active>();
  active->trace_name = replay.trace().name();
  active->total_requests = plan->cells() * plan->RequestsPerCell();
  active->served = replay.results_size() * plan->RequestsPerCell();
  active->replay = replay;
  active->replay.clear_results();

  std::vector<bool> finished(plan->cells());
  for (const v1::Result& result : replay.results()) finished.at(result.cell()) = true;
  std::deque<CellPool::Task> tasks;
  for (size_t cell = 0; cell < plan->cells(); ++cell) {
    if (finished[cell]) continue;
    tasks.push_back(
        {plan->MemoryOf(cell), [this, active, plan, cell] { RunOneCell(*active, *plan, cell); }});
  }
  {
    const std::lock_guard lock(mutex_);
    active_[replay.name()] = active;
  }
  const int threads = replay.options().threads();
  pool_.Submit(active.get(), std::move(tasks), threads > 0 ? threads : options_.threads);
}

void ReplayRunner::RunOneCell(Active& active, const ReplayPlan& plan, size_t cell) {
  const StopCheck stop(
      [&] { return active.stopped || closing_ ? absl::CancelledError("") : OkStatus(); });
  if (!stop().ok()) return;
  if (const std::lock_guard lock(active.mutex); !HasEnded(active.replay)) {
    active.replay.set_state(v1::Replay::RUNNING);
  }
  StatusOr<v1::Result> outcome;
  try {
    outcome = RunCell(plan, cell, stop, &active.served);
  } catch (const std::bad_alloc&) {
    outcome = Error(StatusCode::kResourceExhausted,
                    "The cell ran out of memory. Replay a --sample of the keys, or fewer at once.");
  } catch (const std::exception& thrown) {
    outcome = Error(StatusCode::kInternal, "The cell failed: {}", thrown.what());
  }
  if (!outcome.ok() && !stop().ok()) return;
  const v1::Result result =
      outcome.ok() ? *std::move(outcome) : FailedCell(plan, cell, outcome.status());

  const std::lock_guard lock(active.mutex);
  v1::Replay& replay = active.replay;
  if (HasEnded(replay)) return;
  SetFinishedCells(replay, replay.finished_cells() + 1);
  if (replay.error().empty()) replay.set_error(result.error());
  if (replay.finished_cells() == replay.cells()) {
    End(replay, replay.error().empty() ? v1::Replay::SUCCEEDED : v1::Replay::FAILED);
  }
  Status stored = replays_.Put(replay, result);
  if (!stored.ok()) {
    SetFinishedCells(replay, replay.finished_cells() - 1);
    replay.set_error(Printable(MessageOf(stored)));
    End(replay, v1::Replay::FAILED);
    stored = replays_.Put(replay);
  }
  if (!HasEnded(replay)) return;
  active.stopped = true;
  active.ended.notify_all();
  if (stored.ok()) Retire(active);
}

void ReplayRunner::Retire(Active& active) {
  if (std::exchange(active.retired, true)) return;
  if (options_.on_end) options_.on_end(active.replay);
  pool_.Withdraw(&active);
  const std::lock_guard lock(mutex_);
  active_.erase(active.replay.name());
}

StatusOr<v1::Replay> ReplayRunner::Get(const std::string& name) {
  const std::shared_ptr<Active> active = Find(name);
  std::unique_lock<std::mutex> lock;
  if (active != nullptr) lock = std::unique_lock(active->mutex);
  ASSIGN_OR_RETURN(v1::Replay replay, replays_.Get(name));
  // A retired one may have been deleted, and its name used again.
  if (active != nullptr && !active->retired) {
    v1::Replay live = active->Snapshot();
    live.mutable_results()->Swap(replay.mutable_results());
    replay = std::move(live);
  }
  BoundByOptimum(replay);
  return replay;
}

void ReplayRunner::Refresh(v1::Replay& replay) {
  if (const std::shared_ptr<Active> active = Find(replay.name())) {
    const std::lock_guard lock(active->mutex);
    replay = active->Snapshot();
  }
}

StatusOr<v1::Replay> ReplayRunner::Watch(const std::string& name, const StopCheck& stop,
                                         const std::function<void(const v1::Replay&)>& report) {
  constexpr auto kReportEvery = std::chrono::milliseconds(100);
  if (Find(name) == nullptr) {
    const std::lock_guard admission(admission_);
    RETURN_IF_ERROR(Resume(name));
  }
  while (const std::shared_ptr<Active> active = Find(name)) {
    RETURN_IF_ERROR(stop());
    std::unique_lock lock(active->mutex);
    if (active->ended.wait_for(lock, kReportEvery, [&] { return HasEnded(active->replay); })) break;
    const v1::Replay snapshot = active->Snapshot();
    lock.unlock();
    report(snapshot);
  }
  return Get(name);
}

Status ReplayRunner::Resume(const std::string& name) {
  if (Find(name) != nullptr) return OkStatus();
  ASSIGN_OR_RETURN(v1::Replay replay, replays_.Get(name));
  if (HasEnded(replay)) return OkStatus();
  v1::Replay planned = replay;
  auto plan = PlanReplay(planned, traces_, registry_, {});
  if (plan.ok() && !IsSameTrace(planned.trace(), replay.trace())) {
    plan = Invalid("Its trace was replaced. Create the replay again.");
  }
  if (plan.ok()) {
    if (Status fits = CheckMemory(**plan); !fits.ok()) plan = std::move(fits);
  }
  if (plan.ok()) {
    Start(replay, *plan);
    return OkStatus();
  }
  replay.clear_results();
  replay.set_error(Printable(MessageOf(Within("The replay cannot be resumed", plan.status()))));
  End(replay, v1::Replay::FAILED);
  if (options_.on_end) options_.on_end(replay);
  return replays_.Put(replay);
}

Status ReplayRunner::Import(v1::Replay replay) {
  const std::lock_guard admission(admission_);
  RETURN_IF_ERROR(CheckNameIsFree(replay.name()));
  ASSIGN_OR_RETURN(const std::string earlier, replays_.NameForRequest(replay.request_id()));
  if (!earlier.empty()) replay.clear_request_id();
  RETURN_IF_ERROR(replays_.Put(replay));
  return Resume(replay.name());
}

Status ReplayRunner::StoreEnded() {
  std::unique_lock lock(mutex_);
  const auto all = active_;
  lock.unlock();
  for (const auto& [name, active] : all) {
    const std::lock_guard active_lock(active->mutex);
    if (!HasEnded(active->replay) || active->retired) continue;
    RETURN_IF_ERROR(replays_.Put(active->replay));
    Retire(*active);
  }
  return OkStatus();
}

Status ReplayRunner::ResumeAll() {
  const std::lock_guard admission(admission_);
  return replays_.ListUnfinished([&](const v1::Replay& replay) -> StatusOr<bool> {
    RETURN_IF_ERROR(Resume(replay.name()));
    return true;
  });
}

Status ReplayRunner::CancelAdmitted(const std::string& name) {
  std::shared_ptr<Active> active = Find(name);
  if (active == nullptr) {
    active = std::make_shared<Active>();
    ASSIGN_OR_RETURN(active->replay, replays_.GetWithoutResults(name));
    if (HasEnded(active->replay)) return OkStatus();
  }
  const std::lock_guard lock(active->mutex);
  if (!HasEnded(active->replay)) End(active->replay, v1::Replay::CANCELLED);
  active->stopped = true;
  active->ended.notify_all();
  RETURN_IF_ERROR(replays_.Put(active->replay));
  Retire(*active);
  return OkStatus();
}

StatusOr<v1::Replay> ReplayRunner::Cancel(const std::string& name) {
  const std::lock_guard admission(admission_);
  RETURN_IF_ERROR(CancelAdmitted(name));
  return Get(name);
}

Status ReplayRunner::Delete(const std::string& name) {
  const std::lock_guard admission(admission_);
  const bool is_active = Find(name) != nullptr;
  ASSIGN_OR_RETURN(const v1::Replay replay,
                   is_active ? Get(name) : replays_.GetWithoutResults(name));
  if (!HasEnded(replay)) {
    return Error(StatusCode::kFailedPrecondition,
                 "The replay {} has not ended. Wait for it, or cancel it first.", Quoted(name));
  }
  // An end that could not be stored at the time must not bring it back later.
  RETURN_IF_ERROR(CancelAdmitted(name));
  return replays_.Delete(name);
}

Status ReplayRunner::DeleteTrace(const std::string& name, bool force) {
  const std::lock_guard admission(admission_);
  ASSIGN_OR_RETURN(const auto trace, traces_.Get(name));
  RETURN_IF_ERROR(replays_.ListUnfinished([&](const v1::Replay& replay) -> StatusOr<bool> {
    if (replay.trace().name() != name) return true;
    const std::shared_ptr<Active> active = Find(replay.name());
    if (!force && active != nullptr && !active->stopped) {
      return Error(StatusCode::kFailedPrecondition,
                   "The trace {} is in use by the replay {}. Wait for it, or delete with --force "
                   "to cancel it.",
                   Quoted(name), Quoted(replay.name()));
    }
    RETURN_IF_ERROR(CancelAdmitted(replay.name()));
    return true;
  }));
  if (trace->summary().temporary()) RETURN_IF_ERROR(replays_.DeleteAllOfTemporaryTrace(name));
  return traces_.Delete(name);
}

}  // namespace cachereplay
