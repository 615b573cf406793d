#include "client/cli/jobs/job_arguments.h"

#include <algorithm>

#include "base/text.h"
#include "client/cli/jobs/dates.h"

namespace cachereplay {

void JobArguments::Declare(Flags& flags, bool takes_run) {
  flags.Positional("FILE", path_, "The job file").required = true;
  flags.Text("--date", "YYYY-MM-DD", date_, "Take this day for {today}");
  if (takes_run) {
    flags.Text("--run", "NAME", run_,
               "A run that `job prepare` made; the inputs are not looked at");
  }
}

StatusOr<JobArguments::Opened> JobArguments::Open(Session& session,
                                                  const PrepareOptions& options) const {
  ASSIGN_OR_RETURN(JobFile file, Load());
  session.set_threads(std::max(0, file.job.grid().threads()));
  ASSIGN_OR_RETURN(Client* const client, session.Connect());
  const JobClient jobs(*client);
  ASSIGN_OR_RETURN(const std::string version, jobs.Check(file));
  ASSIGN_OR_RETURN(v1::JobRun run, run_.empty()
                                       ? PrepareRun(session, jobs, file, version, options)
                                       : jobs.GetRun(file.job.name(), run_, v1::JobRun::STATUS));
  if (!run_.empty() && date_.empty()) {
    ASSIGN_OR_RETURN(file.today, ChooseToday(run.date(), ""));
  }
  for (const v1::JobRun::Part& part : run.parts()) {
    if (part.has_replay()) continue;
    return Error(StatusCode::kFailedPrecondition,
                 "The replay {} of this run was deleted. Prepare the run again.",
                 Quoted(part.replay_name()));
  }
  return Opened{std::move(file), jobs, std::move(run)};
}

}  // namespace cachereplay
