// `replays`, `cancel` and `delete-replays`.
#include <ctime>

#include "base/text.h"
#include "base/units.h"
#include "client/cli/jobs/job_prefix.h"
#include "client/cli/output.h"
#include "client/cli/replays/replay_output.h"
#include "client/cli/replays/replay_text.h"
#include "client/cli/table.h"

namespace cachereplay {
namespace {

std::string CellsOf(const v1::Replay& replay) {
  return fmt::format("{}/{}", replay.finished_cells(), replay.cells());
}

class Replays final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Positional("NAME", name_, "Show this replay's results");
    flags.Switch("--wait", wait_, "Wait until it has ended");
    flags.Text("--trace", "NAME", trace_, "List only the replays of this trace");
    output_.Declare(flags);
  }

  Status Run(Session& session) override {
    if (wait_ && name_.empty()) return Invalid("--wait needs the NAME of a replay.");
    RETURN_IF_ERROR(output_.Prepare(session));
    ASSIGN_OR_RETURN(Client * client, session.Connect());
    if (!name_.empty()) {
      ASSIGN_OR_RETURN(v1::Replay replay, FindReplay(*client, name_));
      if (wait_) {
        ASSIGN_OR_RETURN(replay, AwaitReplay(*client, name_));
      }
      return output_.Show(session, *client, replay);
    }
    ASSIGN_OR_RETURN(const v1::ListReplaysResponse list, client->ListReplays(trace_));
    if (output_.wanted()) {
      std::vector<v1::Replay> replays;
      for (const v1::Replay& listed : list.replays()) {
        StatusOr<v1::Replay> replay = client->GetReplay(listed.name());
        if (absl::IsNotFound(replay.status())) continue;  // Deleted meanwhile.
        ASSIGN_OR_RETURN(replays.emplace_back(), std::move(replay));
      }
      RETURN_IF_ERROR(output_.Export(*client, std::move(replays)));
      if (output_.takes_standard_output()) return OkStatus();
    }
    if (session.json()) return PrintJson(list);
    Table table({"<name", "<trace", "<state", "cells"});
    for (const v1::Replay& replay : list.replays()) {
      table.Add({replay.name(), replay.trace().name(), v1::Replay::State_Name(replay.state()),
                 CellsOf(replay)});
    }
    Print(list.replays().empty() ? "No replays yet." : table.Render());
    return OkStatus();
  }

 private:
  std::string name_;
  std::string trace_;
  ReplayOutput output_;
  bool wait_ = false;
};

class Cancel final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Positional("NAME", name_, "The replay").required = true;
  }

  Status Run(Session& session) override {
    ASSIGN_OR_RETURN(Client * client, session.Connect());
    ASSIGN_OR_RETURN(const v1::Replay replay, client->CancelReplay(name_));
    if (session.json()) return PrintJson(replay);
    Print(fmt::format("{} is {}, with {} cells.", replay.name(),
                      v1::Replay::State_Name(replay.state()), CellsOf(replay)));
    return OkStatus();
  }

 private:
  std::string name_;
};

class DeleteReplays final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Positionals("NAME", names_, "The replays");
    flags.Text("--older-than", "TIME", age_,
               "Instead, all that ended at least this long ago, as 90d");
    flags.Switch("--jobs", jobs_, "With --older-than: also those that make up the history of jobs");
  }

  Status Run(Session& session) override {
    if (names_.empty() == age_.empty()) return Invalid("Give either NAMEs or --older-than.");
    if (jobs_ && age_.empty()) return Invalid("--jobs goes with --older-than. Leave it out.");
    ASSIGN_OR_RETURN(Client * client, session.ConnectToExistingStore());
    ASSIGN_OR_RETURN(const auto chosen, age_.empty() ? Named(*client) : Old(*client));
    v1::ListReplaysResponse deleted;
    for (const std::string& name : chosen) {
      const Status status = client->DeleteReplay(name);
      if (absl::IsNotFound(status)) continue;  // Deleted meanwhile.
      RETURN_IF_ERROR(status);
      deleted.add_replays()->set_name(name);
      if (!session.json()) Print(fmt::format("Deleted {}.", Quoted(name)));
    }
    if (session.json()) return PrintJson(deleted);
    if (deleted.replays().empty()) Print("No replay to delete.");
    return OkStatus();
  }

 private:
  // A mistyped name deletes nothing.
  StatusOr<std::vector<std::string>> Named(Client& client) const {
    for (const std::string& name : names_) RETURN_IF_ERROR(client.GetReplay(name).status());
    return names_;
  }

  StatusOr<std::vector<std::string>> Old(Client& client) const {
    const std::optional<int64_t> age = ParseDuration(age_);
    if (!age || *age < 0) {
      return Invalid("Cannot read --older-than {}. Give a time with a unit, as 90d.", Quoted(age_));
    }
    const int64_t latest_end = std::time(nullptr) - *age / kNanosecondsPerSecond;
    ASSIGN_OR_RETURN(const v1::ListReplaysResponse list, client.ListReplays());
    std::vector<std::string> names;
    for (const v1::Replay& replay : list.replays()) {
      if (!replay.has_end_time() || replay.end_time().seconds() > latest_end) continue;
      if (jobs_ || !replay.name().starts_with(kJobPrefix)) names.push_back(replay.name());
    }
    return names;
  }

  std::vector<std::string> names_;
  std::string age_;
  bool jobs_ = false;
};

const CommandRegistration kReplays({.name = "replays",
                                    .rank = 30,
                                    .summary = "List past replays, or show one",
                                    .examples = {"replays --trace web", "replays nightly --wait",
                                                 "replays --trace web --csv"},
                                    .make = MakeCommand<Replays>});
const CommandRegistration kCancel({.name = "cancel",
                                   .rank = 31,
                                   .summary = "Stop a replay; finished cells stay",
                                   .examples = {"cancel nightly --server localhost:50071"},
                                   .make = MakeCommand<Cancel>});
const CommandRegistration kDelete({.name = "delete-replays",
                                   .rank = 32,
                                   .summary = "Delete past replays and their results",
                                   .examples = {"delete-replays nightly",
                                                "delete-replays --older-than 90d"},
                                   .make = MakeCommand<DeleteReplays>});

}  // namespace
}  // namespace cachereplay
