#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "cachereplay/v1/job.pb.h"
#include "server/replay/replay_runner.h"

namespace cachereplay {

// The runs of jobs, and the cells that workers hand back. Safe for many threads.
//
// A part of a run starts as a plan: a replay that the ledger keeps to itself, so that the server
// does not run it. It moves to the ReplayStore when its last cell arrives, or when the server is
// asked to do the rest.
class JobLedger {
 public:
  JobLedger(TraceStore& traces, ReplayStore& replays, ReplayRunner& runner,
            const PolicyRegistry& policies)
      : database_(traces.database()),
        traces_(traces),
        replays_(replays),
        runner_(runner),
        policies_(policies) {}

  // As the RPCs of JobService.
  StatusOr<v1::JobRun> Create(const v1::CreateJobRunRequest& request, const StopCheck& stop);
  StatusOr<v1::JobRun> Get(const std::string& job, const std::string& name, v1::JobRun::View view);
  Status StartPart(const std::string& replay_name, const StopCheck& stop);
  Status ReturnCell(const std::string& replay_name, const v1::Result& result);

  // The earliest first.
  StatusOr<std::vector<std::string>> RunNames(const std::string& job) const;

 private:
  Status PlanPart(const v1::JobRun::Part& part, const v1::ReplayOptions& grid,
                  const StopCheck& stop);
  StatusOr<std::string> Record(const v1::JobRun& wanted);
  Status Describe(v1::JobRun::Part& part, v1::JobRun::View view);

  // These require mutex_.
  StatusOr<std::optional<v1::Replay>> ReadPlan(const std::string& name) const;
  // Nothing if the part has moved to the ReplayStore; NOT_FOUND if there is no such part.
  StatusOr<std::optional<v1::Replay>> PlanUnlessPublished(const std::string& name) const;
  Status ReadCells(v1::Replay& plan) const;
  Status Publish(v1::Replay plan);
  Status DropPlan(const std::string& name);

  Database& database_;
  TraceStore& traces_;
  ReplayStore& replays_;
  ReplayRunner& runner_;
  const PolicyRegistry& policies_;
  std::mutex mutex_;  // Orders all changes, and hides a part's move from readers.
};

}  // namespace cachereplay
