// `verify`, `backup`, `restore` and `health`.
#include "client/library/admin.h"

#include <unistd.h>

#include <google/protobuf/struct.pb.h>

#include "base/text.h"
#include "base/units.h"
#include "client/cli/output.h"
#include "client/cli/output_file.h"
#include "client/cli/session.h"

namespace cachereplay {
namespace {

using Fields = google::protobuf::Struct;

class Verify final : public Command {
 public:
  void Declare(Flags& /*flags*/) override {}

  Status Run(Session& session) override {
    ASSIGN_OR_RETURN(Client * client, session.ConnectToExistingStore());
    ASSIGN_OR_RETURN(const v1::StoreReport report, VerifyStore(*client));
    if (session.json()) {
      RETURN_IF_ERROR(PrintJson(report));
    } else {
      Print(fmt::format("Checked {} traces ({}) and {} replays: {}.", report.traces(),
                        FormatBytes(report.bytes()), report.replays(),
                        report.damage().empty() ? "all sound" : "found damage"));
      for (const v1::StoreReport::Damage& damage : report.damage()) {
        const std::string name = damage.name().empty() ? "" : " " + Quoted(damage.name());
        Print(fmt::format("{}{}: {}", damage.kind(), name, damage.error()));
      }
    }
    return report.damage().empty() ? OkStatus() : absl::DataLossError("The store is damaged.");
  }
};

class Backup final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Positional("FILE", path_, "The tar archive to write; - is standard output").required =
        true;
  }

  Status Run(Session& session) override {
    if (path_ == "-" && (session.json() || isatty(STDOUT_FILENO) != 0)) {
      return Invalid(
          "The archive would go to standard output. Pipe it, without --json, or give a file.");
    }
    ASSIGN_OR_RETURN(const auto file, OutputFile::Open(path_, OutputFile::kOwnerOnly));
    ASSIGN_OR_RETURN(Client * client, session.ConnectToExistingStore());
    uint64_t bytes = 0;
    Progress progress("Backing up");
    RETURN_IF_ERROR(BackUpStore(*client, [&](std::string_view piece) {
      progress.Show(-1, FormatBytes(bytes += piece.size()));
      return file->Write(piece);
    }));
    RETURN_IF_ERROR(file->Commit());
    if (session.json()) {
      Fields summary;
      (*summary.mutable_fields())["file"].set_string_value(Printable(path_));
      (*summary.mutable_fields())["bytes"].set_string_value(std::to_string(bytes));
      return PrintJson(summary);
    }
    if (path_ != "-") Print(fmt::format("Wrote {} to {}.", FormatBytes(bytes), Quoted(path_)));
    return OkStatus();
  }

 private:
  std::string path_;
};

class Restore final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Positional("FILE", path_, "What `backup` wrote; - is standard input").required = true;
  }

  Status Run(Session& session) override {
    ASSIGN_OR_RETURN(Client * client, session.Connect());
    ASSIGN_OR_RETURN(const v1::RestoreSummary summary, RestoreStore(*client, path_));
    if (session.json()) return PrintJson(summary);
    Print(fmt::format("Restored {} traces and {} replays.", summary.traces().restored_size(),
                      summary.replays().restored_size()));
    if (summary.traces().kept_size() + summary.replays().kept_size() > 0) {
      Print(fmt::format("Kept the store's own {} traces and {} replays of the same names.",
                        summary.traces().kept_size(), summary.replays().kept_size()));
    }
    return OkStatus();
  }

 private:
  std::string path_;
};

class Health final : public Command {
 public:
  void Declare(Flags& /*flags*/) override {}

  Status Run(Session& session) override {
    if (!session.is_remote()) return Invalid("No server is named. Give --server HOST:PORT.");
    ASSIGN_OR_RETURN(Client * client, session.Connect());
    RETURN_IF_ERROR(CheckHealth(*client, std::chrono::seconds(5)));
    Print(session.json() ? R"({"status": "SERVING"})" : "SERVING");
    return OkStatus();
  }
};

const CommandRegistration kVerify({.name = "verify",
                                   .rank = 61,
                                   .summary = "Check every byte of a store",
                                   .examples = {"verify", "verify --server localhost:50071"},
                                   .make = MakeCommand<Verify>});
const CommandRegistration kBackup({.name = "backup",
                                   .rank = 62,
                                   .summary = "Copy a store, live or not, into one file",
                                   .examples = {"backup monday.tar --server localhost:50071"},
                                   .make = MakeCommand<Backup>});
const CommandRegistration kRestore({.name = "restore",
                                    .rank = 63,
                                    .summary = "Add a backup's traces and replays to a store",
                                    .examples = {"restore monday.tar --server localhost:50071"},
                                    .make = MakeCommand<Restore>});
const CommandRegistration kHealth({.name = "health",
                                   .rank = 64,
                                   .summary = "Exit with 0 if a server takes calls",
                                   .examples = {"health --server localhost:50071"},
                                   .make = MakeCommand<Health>});

}  // namespace
}  // namespace cachereplay
