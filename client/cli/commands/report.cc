#include <algorithm>

#include "client/cli/output.h"
#include "client/cli/replays/replay_output.h"
#include "client/cli/replays/replay_text.h"

namespace cachereplay {
namespace {

class Report final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Positional("REPLAY", name_, "A stored replay; `cachereplay replays` lists them")
        .required = true;
    flags.Text("--output,--report", "FILE.html", path_,
               "Where to write the page (default: REPLAY.html)");
  }

  Status Run(Session& session) override {
    ASSIGN_OR_RETURN(Client * client, session.Connect());
    ASSIGN_OR_RETURN(const v1::Replay replay, FindReplay(*client, name_));
    if (path_.empty()) {
      path_ = name_ + ".html";
      std::replace(path_.begin(), path_.end(), '/', '_');
    }
    ReplayOutput output;
    output.set_report_path(path_);
    RETURN_IF_ERROR(output.Prepare(session));
    WarnAboutReplay(replay);
    RETURN_IF_ERROR(output.Export(*client, {replay}));
    return session.json() ? PrintJson(replay) : OkStatus();
  }

 private:
  std::string name_;
  std::string path_;
};

const CommandRegistration kRegistered({.name = "report",
                                       .rank = 32,
                                       .summary = "Write a stored replay as a page with charts",
                                       .examples = {"report nightly",
                                                    "report nightly --output results.html"},
                                       .make = MakeCommand<Report>});

}  // namespace
}  // namespace cachereplay
