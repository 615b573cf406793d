// Checking a store, and bringing back what a copy of it holds. Both work while it is in use.
#pragma once

#include <functional>
#include <string>

#include "base/stop_check.h"
#include "server/store/replay_store.h"
#include "server/store/trace_store.h"

namespace cachereplay {

namespace v1 {
class RestoreSummary;
class StoreReport;
}  // namespace v1

// Reads every byte from the disk. Damage is in the report, and is no error.
StatusOr<v1::StoreReport> VerifyStore(TraceStore& traces, const ReplayStore& replays,
                                      const StopCheck& stop);

// Stores a replay with its results, or fails with ALREADY_EXISTS.
using ReplayImporter = std::function<Status(const v1::Replay&)>;

// Copies the traces and replays of the store in `directory` whose names are free. Copies nothing
// from a store that is damaged.
StatusOr<v1::RestoreSummary> RestoreStore(const std::string& directory, TraceStore& traces,
                                          const ReplayImporter& import, const StopCheck& stop);

}  // namespace cachereplay
