// What is done with a run's results: thresholds, outputs, and the history.
#pragma once

#include <string>

#include "client/cli/jobs/job_inputs.h"

namespace cachereplay {

// A cell as the job file spells it, which is how it is known from run to run.
struct CellName {
  CellName(const v1::JobRun::Part& part, uint32_t cell);
  std::string Text() const;

  std::string input;
  std::string policy;
  std::string capacity;
};

// Ends a job: judges the run, writes the outputs, expires traces and prints the results. Fails,
// naming the cells, if some are missing.
Status Conclude(const Session& session, const JobArguments::Opened& opened);

// The runs come the latest first, and are shown the latest last.
std::string HistoryTable(const v1::ListJobRunsResponse& history);

}  // namespace cachereplay
