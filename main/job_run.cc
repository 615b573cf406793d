// `job run`: a whole job on the server, or as a worker, one shard of it in this process.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <latch>

#include "base/text.h"
#include "base/units.h"
#include "base/version.h"
#include "cachereplay/store/records.pb.h"
#include "client/cli/jobs/cell_name.h"
#include "client/cli/jobs/files.h"
#include "client/cli/jobs/job_results.h"
#include "client/cli/jobs/shards.h"
#include "client/cli/output.h"
#include "client/cli/replays/replay_text.h"
#include "policies/plugin_loader.h"
#include "server/replay/cell.h"
#include "server/replay/cell_pool.h"
#include "server/rpc/machine.h"
#include "server/store/record_codec.h"

namespace cachereplay {
namespace {

using Part = v1::JobRun::Part;
using Clock = std::chrono::steady_clock;

std::string TimeSince(Clock::time_point start) {
  return FormatSeconds(std::chrono::duration<double>(Clock::now() - start).count());
}

// Replays cells on its own copy of each trace, in a store that lasts as long as it does.
class Worker {
 public:
  Worker(const Session& session, JobClient jobs, unsigned threads)
      : jobs_(jobs),
        stop_([&session] {
          return session.interrupted() ? absl::CancelledError("Interrupted.") : OkStatus();
        }),
        threads_(threads),
        pool_(threads, UsableMemory() / 4 * 3) {}

  Status Start(const std::vector<std::string>& plugins) {
    for (const std::string& path : plugins) RETURN_IF_ERROR(LoadPlugin(path, policies_));
    ASSIGN_OR_RETURN(const std::string folder, scratch_.Create());
    ASSIGN_OR_RETURN(database_, Database::Open({.directory = folder}));
    ASSIGN_OR_RETURN(traces_, TraceStore::Open(*database_));
    return OkStatus();
  }

  Status Replay(const Part& part, const std::vector<uint32_t>& cells) {
    if (part.replay().version() != Version()) {
      return Error(StatusCode::kFailedPrecondition,
                   "The run was made by version {}, and this worker has {}. Install that version.",
                   Quoted(part.replay().version()), Version());
    }
    const Clock::time_point start = Clock::now();
    RETURN_IF_ERROR(Fetch(part));
    const std::string fetch_time = TimeSince(start);
    const Status replayed = RunCells(part, cells);
    RETURN_IF_ERROR(traces_->Delete(part.trace()));
    RETURN_IF_ERROR(replayed);
    Tell(fmt::format("{}: fetched {} in {}; {} cells handed back after {}.", part.input(),
                     FormatBytes(part.replay().trace().stored_bytes()), fetch_time, cells.size(),
                     TimeSince(start)));
    return OkStatus();
  }

 private:
  Status Fetch(const Part& part) {
    store::TraceRecord record;
    std::unique_ptr<TraceWriter> writer;
    RETURN_IF_ERROR(jobs_.ReadTraceData(part.trace(), [&](const v1::TraceData& data) {
      if (data.record().empty() && writer != nullptr) {
        return writer->PutRaw(data.key(), data.block());
      }
      ASSIGN_OR_RETURN(record, ParseRecord<store::TraceRecord>(data.record()));
      writer = traces_->NewWriter();
      return OkStatus();
    }));
    v1::Trace planned = part.replay().trace();
    planned.clear_statistics();
    if (record.summary().SerializeAsString() != planned.SerializeAsString()) {
      return Error(StatusCode::kFailedPrecondition,
                   "The trace {} was replaced after the run was made. Prepare the run again.",
                   Quoted(part.trace()));
    }
    return writer->Publish(record).status();
  }

  // A cell that fails stays missing, and does not hold up the others.
  Status RunCells(const Part& part, const std::vector<uint32_t>& cells) {
    v1::Replay replay = part.replay();
    ASSIGN_OR_RETURN(const auto plan, PlanReplay(replay, *traces_, policies_, stop_));
    std::vector<Status> outcomes(cells.size());
    std::latch unfinished(static_cast<std::ptrdiff_t>(cells.size()));
    std::deque<CellPool::Task> tasks;
    for (size_t i = 0; i < cells.size(); ++i) {
      tasks.push_back({plan->MemoryOf(cells[i]), [&, i] {
                         outcomes[i] = RunAndReturn(part, *plan, cells[i]);
                         unfinished.count_down();
                       }});
    }
    pool_.Submit(&part, std::move(tasks), threads_);
    unfinished.wait();
    for (size_t i = 0; i < cells.size(); ++i) {
      RETURN_IF_ERROR(Within(CellName(part, cells[i]).Text(), outcomes[i]));
    }
    return OkStatus();
  }

  Status RunAndReturn(const Part& part, const ReplayPlan& plan, uint32_t cell) {
    RETURN_IF_ERROR(stop_());
    if (cut_off_) return absl::UnavailableError("Not replayed, as the server takes no results.");
    try {
      ASSIGN_OR_RETURN(const v1::Result result, RunCell(plan, cell, stop_));
      const Status returned = jobs_.ReturnCell(part.replay_name(), result);
      if (!returned.ok()) cut_off_ = true;
      return returned;
    } catch (const std::exception& thrown) {
      return Error(StatusCode::kInternal, "The cell failed: {}", Printable(thrown.what()));
    }
  }

  const JobClient jobs_;
  const StopCheck stop_;
  const unsigned threads_;
  std::atomic<bool> cut_off_ = false;
  // Each uses only those above it.
  PolicyRegistry policies_;
  ScratchFolder scratch_;
  std::unique_ptr<Database> database_;
  std::unique_ptr<TraceStore> traces_;
  CellPool pool_;
};

// The shard's cells that have no result yet. Shares are cut from all cells, so that they do not
// depend on when a worker starts.
std::vector<std::vector<uint32_t>> CellsToDo(const v1::JobRun& run, Shard shard) {
  std::vector<PartSize> sizes;
  for (const Part& part : run.parts()) {
    const v1::ReplayOptions& grid = part.replay().options();
    sizes.push_back({part.replay().trace().requests(), static_cast<uint32_t>(grid.policies_size()),
                     static_cast<uint32_t>(grid.capacities_size())});
  }
  std::vector<std::vector<uint32_t>> share = ShareOf(sizes, shard);
  for (int i = 0; i < run.parts_size(); ++i) {
    const auto& missing = run.parts(i).missing_cells();
    std::erase_if(share[i], [&](uint32_t cell) {
      return !std::binary_search(missing.begin(), missing.end(), cell);
    });
  }
  return share;
}

Status ReplayOnServer(const JobArguments::Opened& opened) {
  // Enough to keep the server's cores busy while one part ends, and few enough for its memory.
  constexpr int kPartsAhead = 3;
  const auto& parts = opened.run.parts();
  if (opened.run.complete()) {
    Tell(fmt::format("Run {} has replayed this very input, so there is nothing to do.",
                     opened.run.name()));
    return OkStatus();
  }
  for (int i = 0, started = 0; i < parts.size(); ++i) {
    for (; started < std::min(parts.size(), i + kPartsAhead); ++started) {
      RETURN_IF_ERROR(opened.jobs.StartPart(parts[started].replay_name()));
    }
    if (parts[i].replay().state() == v1::Replay::SUCCEEDED) continue;
    ASSIGN_OR_RETURN(const v1::Replay ended,
                     AwaitReplay(opened.jobs.client(), parts[i].replay_name()));
    if (!ended.error().empty()) Warn(fmt::format("{}: {}", parts[i].input(), ended.error()));
  }
  return OkStatus();
}

class RunJob final : public Command {
 public:
  void Declare(Flags& flags) override {
    arguments_.Declare(flags, /*takes_run=*/true);
    flags.Group("As a worker");
    flags.Add({Flag::Kind::kValue, "--shard", "I/N",
               "Replay share I (from 0) of N here. auto/N takes I from Kubernetes or Slurm",
               [this](const std::string& text) {
                 ASSIGN_OR_RETURN(shard_, ParseShard(text));
                 return OkStatus();
               }});
    flags.Count("--threads", "N", threads_, "Cells to run at once (default: every core)");
    flags.Repeated("--worker-plugin", "FILE.so", plugins_,
                   "Load the policies that the server loads");
  }

  Status Run(Session& session) override {
    if (shard_) return RunShard(session, *shard_);
    if (threads_ || !plugins_.empty()) {
      return Invalid(
          "--threads and --worker-plugin go with --shard. Otherwise set `threads` in the job's "
          "grid, or give --plugin.");
    }
    ASSIGN_OR_RETURN(const auto opened, arguments_.Open(session));
    RETURN_IF_ERROR(ReplayOnServer(opened));
    return Conclude(session, opened);
  }

 private:
  unsigned Threads(const v1::Job& job) const {
    constexpr uint64_t kMostThreads = 1024;
    const uint64_t asked = threads_.value_or(std::max(0, job.grid().threads()));
    return asked > 0 ? static_cast<unsigned>(std::min(asked, kMostThreads)) : UsableCores();
  }

  Status RunShard(Session& session, Shard shard) const {
    const double start = static_cast<double>(shard.index) / static_cast<double>(shard.count);
    ASSIGN_OR_RETURN(const auto opened, arguments_.Open(session, {.start = start}));
    const v1::JobRun& run = opened.run;
    const std::vector<std::vector<uint32_t>> share = CellsToDo(run, shard);
    Worker worker(session, opened.jobs, Threads(opened.file.job));
    RETURN_IF_ERROR(worker.Start(plugins_));
    uint64_t cells = 0;
    Status status;
    for (int i = 0; i < run.parts_size(); ++i) {
      if (share[i].empty()) continue;
      cells += share[i].size();
      const Status replayed = worker.Replay(run.parts(i), share[i]);
      if (absl::IsUnavailable(replayed) || absl::IsCancelled(replayed)) return replayed;
      if (!replayed.ok() && !status.ok()) Warn(MessageOf(replayed));
      status.Update(replayed);
    }
    RETURN_IF_ERROR(status);
    if (session.json()) {
      ASSIGN_OR_RETURN(const auto now,
                       opened.jobs.GetRun(run.job(), run.name(), v1::JobRun::STATUS));
      return PrintJson(now);
    }
    Print(fmt::format("Shard {}/{} of run {} is done: {} cells replayed.", shard.index, shard.count,
                      run.name(), cells));
    return OkStatus();
  }

  JobArguments arguments_;
  std::optional<Shard> shard_;
  std::optional<uint64_t> threads_;
  std::vector<std::string> plugins_;
};

const CommandRegistration kRegistered(
    {.name = "job run",
     .rank = 50,
     .summary = "Run a job file",
     .examples = {"job run nightly.job", "job run sweep.job --shard auto/32 --server head:50071"},
     .make = MakeCommand<RunJob>});

}  // namespace
}  // namespace cachereplay
