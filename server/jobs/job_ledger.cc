#include "server/jobs/job_ledger.h"

#include <algorithm>
#include <ctime>

#include "base/names.h"
#include "base/text.h"
#include "base/version.h"
#include "server/jobs/job_checks.h"
#include "server/replay/plan.h"
#include "server/store/record_codec.h"

namespace cachereplay {
namespace {

// Names are printable, so the zero byte ends one.
std::string RunPrefix(const std::string& job) { return "job-run/" + job + '\0'; }
std::string PlanKey(const std::string& replay) { return "job-plan/" + replay; }
std::string CellPrefix(const std::string& replay) { return "job-cell/" + replay + '\0'; }
std::string CellKey(const std::string& replay, const v1::Result& result) {
  return CellPrefix(replay) + layout::BigEndian(result.cell());
}

bool IsDate(std::string date) {
  std::replace_if(
      date.begin(), date.end(), [](char c) { return c >= '0' && c <= '9'; }, '0');
  return date == "0000-00-00";
}

bool IsAbandoned(const v1::Replay& replay) {
  return HasEnded(replay) && replay.state() != v1::Replay::SUCCEEDED;
}

v1::Result Brief(const v1::Result& result) {
  v1::Result brief;
  brief.set_cell(result.cell());
  brief.set_policy(result.policy());
  result.has_capacity_bytes() ? brief.set_capacity_bytes(result.capacity_bytes())
                              : brief.set_capacity_objects(result.capacity_objects());
  brief.set_requests(result.requests());
  brief.set_hits(result.hits());
  brief.set_bytes(result.bytes());
  brief.set_hit_bytes(result.hit_bytes());
  brief.set_hit_ratio(result.hit_ratio());
  brief.set_byte_hit_ratio(result.byte_hit_ratio());
  brief.set_error(result.error());
  return brief;
}

void ListMissingCells(v1::JobRun::Part& part) {
  std::vector<bool> present(part.replay().cells());
  for (const v1::Result& result : part.replay().results()) {
    present.at(result.cell()) = result.error().empty();
  }
  for (uint32_t cell = 0; cell < present.size(); ++cell) {
    if (!present[cell]) part.add_missing_cells(cell);
  }
}

}  // namespace

StatusOr<v1::JobRun> JobLedger::Create(const v1::CreateJobRunRequest& request,
                                       const StopCheck& stop) {
  const v1::JobRun& wanted = request.run();
  RETURN_IF_ERROR(CheckName("The job's name", wanted.job()));
  if (!IsDate(wanted.date())) {
    return Invalid("Cannot read the date {}. Write it as 2024-01-31.", Quoted(wanted.date()));
  }
  if (wanted.parts().empty()) return Invalid("The run has no parts. Give at least one trace.");
  RETURN_IF_ERROR(CheckGrid(request.grid(), policies_));
  for (const v1::JobRun::Part& part : wanted.parts()) {
    RETURN_IF_ERROR(CheckName("An input's name", part.input()));
    RETURN_IF_ERROR(CheckName("The replay's name", part.replay_name()));
    RETURN_IF_ERROR(CheckName("The trace's name", part.trace()));
    RETURN_IF_ERROR(Within("Input " + Quoted(part.input()), PlanPart(part, request.grid(), stop)));
  }
  ASSIGN_OR_RETURN(const std::string name, Record(wanted));
  return Get(wanted.job(), name, v1::JobRun::STATUS);
}

Status JobLedger::PlanPart(const v1::JobRun::Part& part, const v1::ReplayOptions& grid,
                           const StopCheck& stop) {
  const std::string& name = part.replay_name();
  // The trace may have expired and been uploaded again, and the runner resumes only on the very
  // trace that a plan describes.
  const auto is_planned = [&]() -> StatusOr<bool> {
    if (const auto stored = replays_.GetWithoutResults(name); !absl::IsNotFound(stored.status())) {
      RETURN_IF_ERROR(stored.status());
      if (stored->trace().name() == part.trace()) return !IsAbandoned(*stored);
      return Error(StatusCode::kAlreadyExists,
                   "The replay {} is of another trace. Choose another name.", Quoted(name));
    }
    ASSIGN_OR_RETURN(const auto plan, ReadPlan(name));
    if (!plan) return false;
    ASSIGN_OR_RETURN(const auto trace, traces_.Get(part.trace()));
    return plan->trace().create_time().SerializeAsString() ==
           trace->summary().create_time().SerializeAsString();
  };
  std::unique_lock lock(mutex_);
  if (const auto planned = is_planned(); !planned.ok() || *planned) return planned.status();

  lock.unlock();  // Planning may read the trace.
  v1::Replay plan;
  *plan.mutable_options() = grid;
  plan.mutable_options()->set_trace(part.trace());
  RETURN_IF_ERROR(PlanReplay(plan, traces_, policies_, stop).status());
  plan.set_name(name);
  plan.set_state(v1::Replay::QUEUED);
  plan.set_version(Version());
  plan.mutable_create_time()->set_seconds(std::time(nullptr));
  lock.lock();
  if (const auto planned = is_planned(); !planned.ok() || *planned) return planned.status();

  // A replay that failed or was cancelled becomes a plan again, with the cells that it finished.
  const StatusOr<v1::Replay> abandoned = replays_.Get(name);
  std::vector<Database::Change> changes = {{PlanKey(name), plan.SerializeAsString()}};
  if (abandoned.ok()) {
    for (const v1::Result& result : abandoned->results()) {
      if (result.error().empty() && result.cell() < plan.cells()) {
        changes.push_back({CellKey(name, result), result.SerializeAsString()});
      }
    }
  }
  RETURN_IF_ERROR(database_.Write(changes));
  return abandoned.ok() ? replays_.Delete(name) : OkStatus();
}

StatusOr<std::string> JobLedger::Record(const v1::JobRun& wanted) {
  constexpr int kMostRunsADay = 999;
  v1::JobRun run;
  for (const v1::JobRun::Part& given : wanted.parts()) {
    v1::JobRun::Part& part = *run.add_parts() = given;
    part.clear_replay();
    part.clear_missing_cells();
  }
  const auto is_same = [](const v1::JobRun::Part& a, const v1::JobRun::Part& b) {
    return a.input() == b.input() && a.replay_name() == b.replay_name();
  };
  const std::lock_guard lock(mutex_);
  std::string found;
  int runs_that_day = 0;
  RETURN_IF_ERROR(database_.Scan(
      RunPrefix(wanted.job()), "", [&](std::string_view, std::string_view bytes) -> StatusOr<bool> {
        ASSIGN_OR_RETURN(const auto other, ParseRecord<v1::JobRun>(bytes));
        if (other.date() == wanted.date()) ++runs_that_day;
        if (std::equal(run.parts().begin(), run.parts().end(), other.parts().begin(),
                       other.parts().end(), is_same)) {
          found = other.name();
        }
        return found.empty();
      }));
  if (!found.empty()) return found;
  if (runs_that_day == kMostRunsADay) {
    return Error(StatusCode::kResourceExhausted,
                 "The job has {} runs on {}, the most for one day. Run it less often.",
                 kMostRunsADay, wanted.date());
  }
  run.set_job(wanted.job());
  run.set_date(wanted.date());
  run.set_name(fmt::format("{}.{:03}", wanted.date(), runs_that_day + 1));
  run.mutable_create_time()->set_seconds(std::time(nullptr));
  RETURN_IF_ERROR(database_.Write({{RunPrefix(run.job()) + run.name(), run.SerializeAsString()}}));
  return run.name();
}

StatusOr<std::vector<std::string>> JobLedger::RunNames(const std::string& job) const {
  std::vector<std::string> names;
  RETURN_IF_ERROR(database_.Scan(RunPrefix(job), "", [&](std::string_view name, std::string_view) {
    names.emplace_back(name);
    return true;
  }));
  return names;
}

StatusOr<v1::JobRun> JobLedger::Get(const std::string& job, const std::string& name,
                                    v1::JobRun::View view) {
  ASSIGN_OR_RETURN(const auto bytes, database_.Get(RunPrefix(job) + name));
  if (!bytes) {
    return Error(StatusCode::kNotFound,
                 "The job {} has no run {}. `cachereplay job history` lists its runs.", Quoted(job),
                 Quoted(name));
  }
  ASSIGN_OR_RETURN(v1::JobRun run, ParseRecord<v1::JobRun>(*bytes));
  run.set_complete(true);
  for (v1::JobRun::Part& part : *run.mutable_parts()) {
    RETURN_IF_ERROR(Describe(part, view));
    if (part.replay().state() != v1::Replay::SUCCEEDED) run.set_complete(false);
  }
  return run;
}

Status JobLedger::Describe(v1::JobRun::Part& part, v1::JobRun::View view) {
  {
    const std::lock_guard lock(mutex_);
    if (auto stored = runner_.Get(part.replay_name()); !absl::IsNotFound(stored.status())) {
      ASSIGN_OR_RETURN(*part.mutable_replay(), std::move(stored));
    } else {
      ASSIGN_OR_RETURN(auto plan, ReadPlan(part.replay_name()));
      if (!plan) return OkStatus();
      RETURN_IF_ERROR(ReadCells(*plan));
      *part.mutable_replay() = *std::move(plan);
    }
  }
  ListMissingCells(part);
  if (view != v1::JobRun::STATUS && view != v1::JobRun::BRIEF) return OkStatus();
  v1::Replay& replay = *part.mutable_replay();
  replay.clear_timeline();
  replay.mutable_trace()->clear_statistics();
  if (view == v1::JobRun::STATUS) replay.clear_results();
  for (v1::Result& result : *replay.mutable_results()) result = Brief(result);
  return OkStatus();
}

StatusOr<std::optional<v1::Replay>> JobLedger::ReadPlan(const std::string& name) const {
  ASSIGN_OR_RETURN(const auto bytes, database_.Get(PlanKey(name)));
  if (!bytes) return std::nullopt;
  ASSIGN_OR_RETURN(v1::Replay plan, ParseRecord<v1::Replay>(*bytes));
  return std::optional(std::move(plan));
}

StatusOr<std::optional<v1::Replay>> JobLedger::PlanUnlessPublished(const std::string& name) const {
  const Status published = replays_.GetWithoutResults(name).status();
  if (published.ok()) return std::nullopt;
  if (!absl::IsNotFound(published)) return published;
  ASSIGN_OR_RETURN(auto plan, ReadPlan(name));
  if (plan) return plan;
  return Error(StatusCode::kNotFound, "No run of a job has a part named {}. Create the run first.",
               Quoted(name));
}

Status JobLedger::ReadCells(v1::Replay& plan) const {
  RETURN_IF_ERROR(database_.Scan(
      CellPrefix(plan.name()), "", [&](std::string_view, std::string_view bytes) -> StatusOr<bool> {
        ASSIGN_OR_RETURN(*plan.add_results(), ParseRecord<v1::Result>(bytes));
        return true;
      }));
  plan.set_finished_cells(plan.results_size());
  plan.set_progress(static_cast<double>(plan.finished_cells()) / plan.cells());
  return OkStatus();
}

// Every step leaves a valid unfinished replay, which the runner would complete after a crash.
Status JobLedger::Publish(v1::Replay plan) {
  google::protobuf::RepeatedPtrField<v1::Result> results;
  results.Swap(plan.mutable_results());
  plan.set_finished_cells(0);
  for (const v1::Result& result : results) {
    plan.set_finished_cells(plan.finished_cells() + 1);
    plan.set_progress(static_cast<double>(plan.finished_cells()) / plan.cells());
    if (plan.finished_cells() == plan.cells()) {
      plan.set_state(v1::Replay::SUCCEEDED);
      plan.mutable_end_time()->set_seconds(std::time(nullptr));
    }
    RETURN_IF_ERROR(replays_.Put(plan, result));
  }
  return DropPlan(plan.name());
}

Status JobLedger::DropPlan(const std::string& name) {
  std::vector<Database::Change> changes = {{PlanKey(name), std::nullopt}};
  const std::string prefix = CellPrefix(name);
  RETURN_IF_ERROR(database_.Scan(prefix, "", [&](std::string_view cell, std::string_view) {
    changes.push_back({prefix + std::string(cell), std::nullopt});
    return true;
  }));
  return database_.Write(changes);
}

Status JobLedger::StartPart(const std::string& replay_name, const StopCheck& stop) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(auto plan, PlanUnlessPublished(replay_name));
  if (!plan) return OkStatus();
  RETURN_IF_ERROR(ReadCells(*plan));
  if (!plan->results().empty()) return Publish(*std::move(plan));
  v1::CreateReplayRequest request;
  request.set_name(replay_name);
  *request.mutable_options() = plan->options();
  RETURN_IF_ERROR(runner_.Create(request, stop).status());
  return DropPlan(replay_name);
}

Status JobLedger::ReturnCell(const std::string& replay_name, const v1::Result& result) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(auto plan, PlanUnlessPublished(replay_name));
  if (!plan) return OkStatus();
  if (result.cell() >= plan->cells() || !result.error().empty() || result.requests() == 0 ||
      result.hits() > result.requests()) {
    return Invalid("That is no measurement of one of the {} cells of {}. Replay the cell again.",
                   plan->cells(), Quoted(replay_name));
  }
  const std::string key = CellKey(replay_name, result);
  ASSIGN_OR_RETURN(const auto earlier, database_.Get(key));
  if (!earlier) RETURN_IF_ERROR(database_.Write({{key, result.SerializeAsString()}}));
  uint32_t cells = 0;
  RETURN_IF_ERROR(database_.Scan(CellPrefix(replay_name), "",
                                 [&](std::string_view, std::string_view) { return ++cells > 0; }));
  if (cells < plan->cells()) return OkStatus();
  RETURN_IF_ERROR(ReadCells(*plan));
  return Publish(*std::move(plan));
}

}  // namespace cachereplay
