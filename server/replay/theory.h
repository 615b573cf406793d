// What stands beside a measurement: predictions, and the bound on every policy.
#pragma once

#include "server/replay/plan.h"

namespace cachereplay {

namespace v1 {
class Prediction;
class Replay;
class Result;
}  // namespace v1

void Describe(const ModelPrediction& predicted, v1::Prediction& prediction);

// Both take a result that has its measured figures.
void AddPredictions(const ReplayPlan& plan, size_t cell, v1::Result& result);
Status AddBound(const ReplayPlan& plan, size_t cell, const StopCheck& stop, v1::Result& result);

// Where a cell of the replay is the optimum itself, makes it the bound of the others at its
// capacity. Stored results do not have this, since they must not depend on each other.
void BoundByOptimum(v1::Replay& replay);

}  // namespace cachereplay
