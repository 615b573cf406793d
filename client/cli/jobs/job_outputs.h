// The files that a job writes: JSON, CSV, the report and Prometheus metrics.
#pragma once

#include <vector>

#include "client/cli/jobs/job_file.h"

namespace cachereplay {

// `replays` are the run's, and `earlier` the complete runs before it, the latest first. Tries every
// output, and returns the first failure.
Status WriteOutputs(const JobFile& file, const v1::JobRun& run,
                    const std::vector<v1::Replay>& replays, const std::vector<v1::JobRun>& earlier,
                    const v1::ListPoliciesResponse& policies);

}  // namespace cachereplay
