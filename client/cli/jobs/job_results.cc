#include "client/cli/jobs/job_results.h"

#include <ctime>
#include <map>

#include "base/text.h"
#include "base/units.h"
#include "client/cli/jobs/dates.h"
#include "client/cli/jobs/files.h"
#include "client/cli/output.h"
#include "client/cli/replay_text.h"
#include "client/cli/table.h"
#include "client/report/csv.h"
#include "client/report/report.h"

namespace cachereplay {
namespace {

// Cells or misses that a message lists before it counts the rest.
constexpr size_t kMostListed = 20;

std::string ListSome(std::vector<std::string> lines) {
  if (const size_t count = lines.size(); count > kMostListed) {
    lines.resize(kMostListed);
    lines.push_back(fmt::format("and {} more, which --json lists", count - kMostListed));
  }
  return "\n  " + Join(lines, "\n  ");
}

template <typename Visit>
void ForEachResult(const v1::JobRun& run, Visit visit) {
  for (const v1::JobRun::Part& part : run.parts()) {
    for (const v1::Result& result : part.replay().results()) {
      if (result.error().empty()) visit(CellName(part, result.cell()), result);
    }
  }
}

Status MissingCells(const v1::JobRun& run) {
  std::vector<std::string> missing;
  uint64_t cells = 0;
  for (const v1::JobRun::Part& part : run.parts()) {
    cells += part.replay().cells();
    for (const uint32_t cell : part.missing_cells()) missing.push_back(CellName(part, cell).Text());
  }
  return Error(StatusCode::kFailedPrecondition,
               "Run {} lacks {} of its {} cells:{}\nRun their shards again, or `job run` without "
               "--shard. Finished cells are kept.",
               run.name(), missing.size(), cells, ListSome(missing));
}

// Complete runs before this one, the latest first.
StatusOr<std::vector<v1::JobRun>> EarlierRuns(const JobClient& jobs, const v1::JobRun& run,
                                              size_t most) {
  std::vector<v1::JobRun> runs;
  RETURN_IF_ERROR(jobs.VisitRuns(run.job(), run.name(), [&](const v1::JobRun& earlier) {
    if (earlier.complete()) runs.push_back(earlier);
    return runs.size() < most;
  }));
  return runs;
}

bool Covers(const v1::Job::Threshold& threshold, const CellName& cell) {
  return (threshold.input().empty() || threshold.input() == cell.input) &&
         (threshold.policy().empty() || threshold.policy() == cell.policy) &&
         (threshold.capacity().empty() || threshold.capacity() == cell.capacity);
}

// `before` is the same cell in the run `last`, and is needed only for a drop.
std::optional<v1::JobRun::Miss> Judge(const Limit& limit, const CellName& cell,
                                      const v1::Result& result, const v1::Result* before,
                                      const std::string& last) {
  // Lets a drop from 0.8 to 0.7 keep a limit of 0.1, as it does on paper.
  constexpr double kRounding = 1e-12;
  const auto ratio_of = limit.of_bytes ? &v1::Result::byte_hit_ratio : &v1::Result::hit_ratio;
  const double ratio = (result.*ratio_of)();
  const double measured = limit.is_drop ? (before->*ratio_of)() - ratio : ratio;
  if (limit.is_drop ? measured <= *limit.allowed + kRounding : measured >= *limit.allowed)
    return std::nullopt;
  v1::JobRun::Miss miss;
  miss.set_input(cell.input);
  miss.set_policy(cell.policy);
  miss.set_capacity(cell.capacity);
  miss.set_limit(limit.field);
  miss.set_allowed(*limit.allowed);
  miss.set_measured(measured);
  const std::string how =
      limit.is_drop ? fmt::format("fell by {:.4f} to {:.4f} since run {}", measured, ratio, last)
                    : fmt::format("is {:.4f}", ratio);
  miss.set_message(fmt::format("{}: the {}hit ratio {}, and {} is {}", cell.Text(),
                               limit.of_bytes ? "byte " : "", how, limit.field, *limit.allowed));
  return miss;
}

Status ApplyThresholds(const v1::Job& job, const v1::JobRun& last, v1::JobRun& run) {
  std::map<std::string, const v1::Result*> earlier;
  ForEachResult(last, [&](const CellName& cell, const v1::Result& result) {
    earlier[cell.Text()] = &result;
  });
  uint64_t without_past = 0;
  for (const v1::Job::Threshold& threshold : job.threshold()) {
    bool covers_any = false;
    ForEachResult(run, [&](const CellName& cell, const v1::Result& result) {
      if (!Covers(threshold, cell)) return;
      covers_any = true;
      const v1::Result* before = earlier[cell.Text()];
      for (const Limit& limit : LimitsOf(threshold)) {
        if (!limit.allowed) continue;
        if (limit.is_drop && before == nullptr) {
          ++without_past;
        } else if (auto miss = Judge(limit, cell, result, before, last.name())) {
          *run.add_missed_thresholds() = *std::move(miss);
        }
      }
    });
    if (!covers_any) {
      return Invalid("A threshold covers no cell of run {}. Run the job as its file is now.",
                     run.name());
    }
  }
  if (without_past > 0) {
    Warn(fmt::format("Limits on a drop that have no earlier result to compare with: {}.",
                     without_past));
  }
  return OkStatus();
}

std::string LabelValue(const std::string& text) {
  std::string escaped;
  for (const char c : Printable(text)) {
    if (c == '"' || c == '\\') escaped += '\\';
    escaped += c;
  }
  return '"' + escaped + '"';
}

// The label is job_name because Prometheus itself sets `job`.
std::string PrometheusText(const v1::JobRun& run) {
  const std::string job = "job_name=" + LabelValue(run.job());
  std::string text;
  const auto declare = [&](const char* name, const char* help) {
    text += fmt::format("# HELP cachereplay_job_{0} {1}\n# TYPE cachereplay_job_{0} gauge\n", name,
                        help);
  };
  const auto of_run = [&](const char* name, const char* help, int64_t value) {
    declare(name, help);
    text += fmt::format("cachereplay_job_{}{{{}}} {}\n", name, job, value);
  };
  const auto of_cells = [&](const char* name, const char* help, auto figure) {
    declare(name, help);
    ForEachResult(run, [&](const CellName& cell, const v1::Result& result) {
      text += fmt::format("cachereplay_job_{}{{{},input={},policy={},capacity={}}} {}\n", name, job,
                          LabelValue(cell.input), LabelValue(cell.policy),
                          LabelValue(cell.capacity), (result.*figure)());
    });
  };
  of_cells("hit_ratio", "The share of requests that hit.", &v1::Result::hit_ratio);
  of_cells("byte_hit_ratio", "The share of bytes that hit.", &v1::Result::byte_hit_ratio);
  of_cells("requests", "The requests that were measured.", &v1::Result::requests);
  of_run("missed_thresholds", "The limits that were not kept.", run.missed_thresholds_size());
  of_run("input_timestamp_seconds", "When the job first saw this input.",
         run.create_time().seconds());
  of_run("completion_timestamp_seconds", "When this file was written.", std::time(nullptr));
  return text;
}

// A chart can show only so many lines: those under a threshold if there is one, and the first.
std::vector<TrendPoint> Trend(const v1::Job& job, const std::vector<v1::JobRun>& earlier,
                              const v1::JobRun& run) {
  constexpr size_t kMostSeries = 12;
  std::map<std::string, std::vector<TrendPoint>> series;
  std::vector<std::string> order;
  ForEachResult(run, [&](const CellName& cell, const v1::Result&) {
    bool wanted = job.threshold().empty();
    for (const v1::Job::Threshold& threshold : job.threshold()) wanted |= Covers(threshold, cell);
    if (wanted && order.size() < kMostSeries) series[order.emplace_back(cell.Text())];
  });
  const auto add = [&](const v1::JobRun& from) {
    // A run for another day, made with --date, belongs on that day.
    constexpr double kDay = 24 * 3600;
    const auto made = static_cast<double>(from.create_time().seconds());
    const double time = std::abs(made - NoonOf(from.date())) < kDay ? made : NoonOf(from.date());
    ForEachResult(from, [&](const CellName& cell, const v1::Result& result) {
      if (const auto found = series.find(cell.Text()); found != series.end())
        found->second.push_back({found->first, time, result.hit_ratio(), result.byte_hit_ratio()});
    });
  };
  for (auto past = earlier.rbegin(); past != earlier.rend(); ++past) add(*past);
  if (!earlier.empty()) add(run);
  std::vector<TrendPoint> points;
  for (const std::string& name : order)
    points.insert(points.end(), series[name].begin(), series[name].end());
  return points;
}

// People know a trace by its input's name, not by its fingerprint.
std::vector<v1::Replay> ReplaysByInput(const v1::JobRun& run) {
  std::vector<v1::Replay> replays;
  for (const v1::JobRun::Part& part : run.parts())
    replays.emplace_back(part.replay()).mutable_trace()->set_name(part.input());
  return replays;
}

Status WriteOutputs(const JobFile& file, const v1::JobRun& run,
                    const std::vector<v1::Replay>& replays, const std::vector<v1::JobRun>& earlier,
                    const v1::ListPoliciesResponse& policies) {
  Status status;  // One output that fails does not hold up the others.
  const auto write = [&](const std::string& pattern, const std::function<std::string()>& render) {
    if (pattern.empty()) return;
    const StatusOr<std::string> path = ExpandDates(pattern, file.today);
    status.Update(path.ok() ? ReplaceFile(PathFrom(file.folder, *path), render()) : path.status());
  };
  const v1::Job::Output& output = file.job.output();
  write(output.json(), [&] { return ToJson(run); });
  write(output.csv(), [&] { return ResultsCsv(replays); });
  write(output.report(), [&] {
    return RenderReport({.title = fmt::format("{}, run {}", run.job(), run.name()),
                         .command = "cachereplay job run " + Printable(file.path),
                         .replays = replays,
                         .trend = Trend(file.job, earlier, run),
                         .policies = policies});
  });
  write(output.prometheus(), [&] { return PrometheusText(run); });
  return status;
}

}  // namespace

CellName::CellName(const v1::JobRun::Part& part, uint32_t cell) : input(part.input()) {
  const v1::ReplayOptions& grid = part.replay().options();
  policy = grid.policies(static_cast<int>(cell) / grid.capacities_size());
  capacity = grid.capacities(static_cast<int>(cell) % grid.capacities_size());
}

std::string CellName::Text() const { return fmt::format("{}, {} at {}", input, policy, capacity); }

Status Conclude(const Session& session, const JobArguments::Opened& opened) {
  constexpr size_t kRunsInTrend = 90;
  const v1::Job& job = opened.file.job;
  ASSIGN_OR_RETURN(v1::JobRun run,
                   opened.jobs.GetRun(job.name(), opened.run.name(), v1::JobRun::FULL));
  if (!run.complete()) {
    if (session.json()) RETURN_IF_ERROR(PrintJson(run));
    return MissingCells(run);
  }
  ASSIGN_OR_RETURN(const auto earlier,
                   EarlierRuns(opened.jobs, run, job.output().report().empty() ? 1 : kRunsInTrend));
  RETURN_IF_ERROR(ApplyThresholds(job, earlier.empty() ? v1::JobRun() : earlier[0], run));

  const std::vector<v1::Replay> replays = ReplaysByInput(run);
  ASSIGN_OR_RETURN(const auto policies, opened.jobs.client().ListPolicies());
  Status status = WriteOutputs(opened.file, run, replays, earlier, policies);
  status.Update(ExpireTraces(opened.jobs, opened.file, run));
  if (session.json()) {
    status.Update(PrintJson(run));
  } else {
    Print(fmt::format("Job {}, run {}", run.job(), run.name()));
    for (const v1::Replay& replay : replays) {
      Print("");
      status.Update(ShowReplay(session, replay, policies));
    }
  }
  status.Update(FlushOutput());
  if (run.missed_thresholds().empty()) return status;
  std::vector<std::string> misses;
  for (const v1::JobRun::Miss& miss : run.missed_thresholds()) misses.push_back(miss.message());
  if (!status.ok()) Warn(MessageOf(status));  // The alarm matters more.
  return MissedThreshold("Thresholds were missed:" + ListSome(misses));
}

std::string HistoryTable(const v1::ListJobRunsResponse& history) {
  Table table(
      {"<input", "<policy", "capacity", "requests", "hits", "change", "byte hits", "change"});
  std::map<std::string, const v1::Result*> latest;
  for (auto run = history.runs().rbegin(); run != history.runs().rend(); ++run) {
    table.AddSection("Run " + run->name());
    if (!run->complete()) {
      table.Add({"incomplete"});
      continue;
    }
    ForEachResult(*run, [&](const CellName& cell, const v1::Result& now) {
      const v1::Result* before = std::exchange(latest[cell.Text()], &now);
      table.Add({cell.input, cell.policy, cell.capacity, FormatCount(now.requests()),
                 Percent(now.hit_ratio()),
                 before == nullptr ? "" : Points(now.hit_ratio() - before->hit_ratio()),
                 Percent(now.byte_hit_ratio()),
                 before == nullptr ? "" : Points(now.byte_hit_ratio() - before->byte_hit_ratio())});
    });
  }
  return table.Render();
}

}  // namespace cachereplay
