#include "server/rpc/housekeeper.h"

#include <sys/statvfs.h>

#include <algorithm>

#include "cachereplay/store/records.pb.h"
#include "server/rpc/call_gate.h"
#include "server/rpc/log.h"
#include "server/rpc/machine.h"

namespace cachereplay {
namespace {

void MeasureLoad(Backend& backend, Metrics& metrics) {
  const CellPool::Load load = backend.runner.pool().load();
  metrics.Set("unfinished_replays", "Replays that are queued or running",
              backend.runner.unfinished_replays());
  metrics.Set("running_cells", "Cells that are running", load.running);
  metrics.Set("waiting_cells", "Cells that wait for a thread or for memory", load.waiting);
  metrics.Set("cell_memory_bytes", "Memory set aside for running cells", load.memory);
  if (struct statvfs disk{}; statvfs(backend.database.scratch_directory().c_str(), &disk) == 0) {
    metrics.Set("disk_free_bytes", "Free space on the store's disk", disk.f_bavail * disk.f_frsize);
  }
}

Status MeasureStore(Backend& backend, Metrics& metrics) {
  uint64_t traces = 0;
  uint64_t bytes = 0;
  RETURN_IF_ERROR(backend.traces.List("", [&](const store::TraceRecord& record) {
    ++traces;
    bytes += record.summary().stored_bytes();
    return true;
  }));
  metrics.Set("traces", "Stored traces", traces);
  metrics.Set("trace_bytes", "Space that stored traces take", bytes);
  return OkStatus();
}

}  // namespace

Status DeleteTemporaryTraces(Backend& backend, std::chrono::nanoseconds age) {
  using std::chrono::seconds;
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return backend.traces.List("", [&](const store::TraceRecord& record) -> StatusOr<bool> {
    const v1::Trace& trace = record.summary();
    // The time of its making is rounded down.
    const bool is_young = age.count() > 0 && now - seconds(trace.create_time().seconds() + 1) < age;
    if (!trace.temporary() || is_young) return true;
    const Status status = backend.runner.DeleteTrace(trace.name(), /*force=*/false);
    if (!absl::IsNotFound(status) && !absl::IsFailedPrecondition(status)) RETURN_IF_ERROR(status);
    return true;
  });
}

Housekeeper::Housekeeper(Backend& backend, const Limits& limits, Metrics& metrics) {
  using std::chrono::milliseconds;
  using std::chrono::nanoseconds;
  // Apart, so that a slow disk does not keep the gate from its patrol.
  Every(milliseconds(200), [&backend, &metrics] {
    backend.gate->Patrol(backend.runner.pool());
    MeasureLoad(backend, metrics);
  });
  const nanoseconds lifetime = limits.temporary_lifetime;
  Every(std::clamp<nanoseconds>(lifetime, milliseconds(100), milliseconds(15'000)),
        [&backend, &metrics, lifetime] {
          Status status = backend.traces.DropLeftovers();
          status.Update(backend.runner.StoreEnded());
          status.Update(DeleteTemporaryTraces(backend, lifetime));
          status.Update(MeasureStore(backend, metrics));
          if (!status.ok()) Log(LogLevel::kError, "housekeeping", {{"error", MessageOf(status)}});
          ReturnFreeMemory();
        });
}

Housekeeper::~Housekeeper() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  closed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void Housekeeper::Every(std::chrono::nanoseconds pause, std::function<void()> chore) {
  threads_.emplace_back([this, pause, chore = std::move(chore)] {
    while (true) {
      chore();
      std::unique_lock lock(mutex_);
      if (closed_.wait_for(lock, pause, [&] { return closing_; })) return;
    }
  });
}

}  // namespace cachereplay
