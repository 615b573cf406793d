#pragma once

#include <atomic>

#include "server/replay/plan.h"

namespace cachereplay {

namespace v1 {
class Result;
}

// Measures one cell, and sets theory beside it. The result depends on nothing but the plan.
// Counts the requests that it serves in `served`, if given.
StatusOr<v1::Result> RunCell(const ReplayPlan& plan, size_t cell, const StopCheck& stop,
                             std::atomic<uint64_t>* served = nullptr);

// The result that stands for a cell that failed.
v1::Result FailedCell(const ReplayPlan& plan, size_t cell, const Status& failure);

}  // namespace cachereplay
