// `replays` and `cancel`.
#include "base/text.h"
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
        ASSIGN_OR_RETURN(replays.emplace_back(), client->GetReplay(listed.name()));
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

}  // namespace
}  // namespace cachereplay
