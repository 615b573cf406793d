// The limits that a job sets on its results.
#pragma once

#include "base/status.h"
#include "client/cli/jobs/cell_name.h"

namespace cachereplay {

// Refuses a threshold that sets no limit, or that names what the grid lacks. The server checks the
// limits' values.
Status CheckThreshold(const v1::Job::Threshold& threshold, const v1::ReplayOptions& grid);

bool Covers(const v1::Job::Threshold& threshold, const CellName& cell);

// Fills in the run's missed thresholds. Drops are measured from `last`, which may be empty.
Status ApplyThresholds(const v1::Job& job, const v1::JobRun& last, v1::JobRun& run);

}  // namespace cachereplay
