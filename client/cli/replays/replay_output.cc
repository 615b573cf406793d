#include "client/cli/replays/replay_output.h"

#include <sys/stat.h>

#include "base/text.h"
#include "client/cli/output.h"
#include "client/cli/replays/replay_text.h"
#include "client/report/csv.h"
#include "client/report/replay_command.h"
#include "client/report/report.h"

namespace cachereplay {
namespace {

bool IsSameFile(const std::string& one, const std::string& other) {
  struct stat first {};
  struct stat second {};
  return stat(one.c_str(), &first) == 0 && stat(other.c_str(), &second) == 0 &&
         first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

std::string TitleOf(const v1::Trace& trace, const std::vector<std::string>& files) {
  if (!trace.temporary()) return "Cache replay of " + trace.name();
  if (files.empty() || files[0] == "-") return "Cache replay";
  const std::string_view name = Split(files[0], '/').back();
  return fmt::format("Cache replay of {}{}", name.empty() ? files[0] : name,
                     files.size() > 1 ? fmt::format(" and {} more", files.size() - 1) : "");
}

}  // namespace

void ReplayOutput::Declare(Flags& flags) {
  flags.Text("--report", "FILE.html", report_path_, "Also write a page with charts");
  flags.Switch("--csv", csv_, "Print one row for each policy and capacity");
}

Status ReplayOutput::Prepare(const Session& session, const std::vector<std::string>& files) {
  if (csv_ && session.json()) return Invalid("Give --csv or --json, not both.");
  if (report_path_ == "-" && (csv_ || session.json())) {
    return Invalid(
        "The report and the results cannot both go to standard output. Name a file for the "
        "report.");
  }
  files_ = files;
  if (report_path_.empty()) return OkStatus();
  for (const std::string& file : files) {
    if (IsSameFile(file, report_path_)) {
      return Invalid("The report would overwrite the trace {}. Choose another path.", Quoted(file));
    }
  }
  ASSIGN_OR_RETURN(report_, OutputFile::Open(report_path_));
  return OkStatus();
}

Status ReplayOutput::Export(Client& client, std::vector<v1::Replay> replays) {
  if (csv_) Print(ResultsCsv(replays));
  if (report_ == nullptr) return OkStatus();
  ReportInput input{.title = "Cache replays", .replays = std::move(replays)};
  if (input.replays.size() == 1) {
    input.title = TitleOf(input.replays[0].trace(), files_);
    input.command = ReplayCommand(input.replays[0], files_);
  }
  ASSIGN_OR_RETURN(input.policies, client.ListPolicies());
  RETURN_IF_ERROR(report_->Write(RenderReport(input)));
  RETURN_IF_ERROR(report_->Commit());
  if (report_path_ != "-") Tell(fmt::format("Wrote {}.", report_path_));
  return OkStatus();
}

Status ReplayOutput::Show(const Session& session, Client& client, const v1::Replay& replay) {
  ASSIGN_OR_RETURN(const v1::ListPoliciesResponse policies, client.ListPolicies());
  Status status =
      takes_standard_output() ? ConcludeReplay(replay) : ShowReplay(session, replay, policies);
  status.Update(Export(client, {replay}));
  return status;
}

StatusOr<v1::Replay> FindReplay(Client& client, const std::string& name) {
  StatusOr<v1::Replay> replay = client.GetReplay(Printable(name));
  if (!absl::IsNotFound(replay.status())) return replay;
  ASSIGN_OR_RETURN(const v1::ListReplaysResponse list, client.ListReplays());
  std::vector<std::string> names;
  for (const v1::Replay& listed : list.replays()) names.push_back(listed.name());
  return Error(StatusCode::kNotFound, "{}{}", MessageOf(replay.status()), DidYouMean(name, names));
}

}  // namespace cachereplay
