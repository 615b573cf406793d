// A job's results on the terminal: the end of a run, and the history.
#pragma once

#include <string>

#include "client/cli/jobs/job_arguments.h"

namespace cachereplay {

// Ends a job: judges the run, writes the outputs, expires traces and prints the results. Fails,
// naming the cells, if some are missing.
Status Conclude(const Session& session, const JobArguments::Opened& opened);

// The runs come the latest first, and are shown the latest last.
std::string HistoryTable(const v1::ListJobRunsResponse& history);

}  // namespace cachereplay
