#pragma once

#include <string>

#include "client/cli/jobs/job_inputs.h"

namespace cachereplay {

// What every command on one run takes: FILE, --date and --run.
class JobArguments {
 public:
  struct Opened {
    JobFile file;
    JobClient jobs;
    v1::JobRun run;  // Without results.
  };

  void Declare(Flags& flags, bool takes_run);
  StatusOr<JobFile> Load() const { return JobFile::Load(path_, date_); }
  // Connects, has the server check the job, and prepares the run unless --run names it.
  StatusOr<Opened> Open(Session& session, const PrepareOptions& options = {}) const;

 private:
  std::string path_;
  std::string date_;
  std::string run_;
};

}  // namespace cachereplay
