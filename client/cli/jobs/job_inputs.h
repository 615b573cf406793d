// From a job's inputs to a run on the server.
#pragma once

#include <string>
#include <vector>

#include "client/cli/jobs/job_client.h"
#include "client/cli/jobs/job_file.h"
#include "client/cli/session.h"

namespace cachereplay {

// What becomes one trace.
struct JobSource {
  std::string name;                // The same from run to run.
  std::string trace;               // Either this,
  std::vector<std::string> files;  // or these.
  v1::ReadingOptions reading;
};

// What an input stands for today. NOT_FOUND if that is nothing.
StatusOr<std::vector<JobSource>> FindSources(const JobFile& file, const v1::Job::Input& input,
                                             Client& client);
// Refuses sources of one name, and thresholds that name none of them.
Status CheckSourceNames(const JobFile& file, const std::vector<JobSource>& sources);

struct PrepareOptions {
  bool upload = true;
  // Where in the list of sources to start uploading, from 0 to 1, so that workers who prepare a
  // run together do not all read the same file.
  double start = 0;
};

// Uploads the files that the store lacks, and returns the run for this input, new or not.
StatusOr<v1::JobRun> PrepareRun(const Session& session, const JobClient& jobs, const JobFile& file,
                                const PrepareOptions& options);

// Deletes the traces that the job made and that are past `keep_traces`. `run` is complete.
Status ExpireTraces(const JobClient& jobs, const JobFile& file, const v1::JobRun& run);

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
  // Connects, and prepares the run unless --run names it.
  StatusOr<Opened> Open(Session& session, const PrepareOptions& options = {}) const;

 private:
  std::string path_;
  std::string date_;
  std::string run_;
};

}  // namespace cachereplay
