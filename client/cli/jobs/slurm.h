// Submitting a sweep to Slurm.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/status.h"

namespace cachereplay {

struct SlurmSweep {
  std::string job;
  // What `job run` and `job collect` both take: the job file, the run, and the way to the server.
  std::vector<std::string> arguments;
  std::vector<std::string> worker_arguments;
  uint64_t shards = 1;
  uint64_t cpus = 1;
  std::vector<std::string> sbatch_options;
};

struct SlurmJobs {
  std::string array;
  std::string collector;
};

// Submits the workers as an array, and the collecting step behind it.
StatusOr<SlurmJobs> Submit(const SlurmSweep& sweep);
// The same as lines of a shell script.
StatusOr<std::string> SubmissionScript(const SlurmSweep& sweep);

}  // namespace cachereplay
