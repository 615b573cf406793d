#include <algorithm>

#include "client/cli/output.h"
#include "client/cli/session.h"
#include "server/rpc/server.h"

namespace cachereplay {
namespace {

class Serve final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Text("--listen", "HOST:PORT", options_.listen,
               "Default 127.0.0.1:50071; port 0 takes a free one");
    flags.Text("--store", "DIR", options_.store, "The store (default: under XDG_DATA_HOME)");
    flags.Count("--threads", "N", threads_, "Cells to run at once (default: every core)");
    flags.Bytes("--cache", "BYTES", cache_, "Memory for traces between replays (default 1GiB)");
    flags.Repeated("--plugin", "FILE.so", options_.plugins, "Load policies of your own");
    flags.Switch("--json", json_, "Print the address as JSON");
  }

  Status Run(Session& session) override {
    if (options_.store.empty()) {
      ASSIGN_OR_RETURN(options_.store, DefaultStore());
    }
    options_.threads = static_cast<unsigned>(std::min<uint64_t>(threads_.value_or(0), 1024));
    options_.cache_bytes = cache_.value_or(uint64_t{1} << 30);
    ASSIGN_OR_RETURN(const std::unique_ptr<Server> server, Server::Start(options_));
    const std::string address =
        fmt::format("{}:{}", options_.listen.substr(0, options_.listen.rfind(':')), server->port());
    Print(json_ ? fmt::format(R"({{"address": "{}"}})", address) : "Listening on " + address);
    RETURN_IF_ERROR(FlushOutput());
    session.WaitForInterrupt();
    return OkStatus();
  }

 private:
  ServerOptions options_{.listen = "127.0.0.1:50071"};
  std::optional<uint64_t> threads_;
  std::optional<uint64_t> cache_;
  bool json_ = false;
};

const CommandRegistration kRegistered(
    {.name = "serve",
     .rank = 60,
     .summary = "Serve a store over gRPC",
     .examples = {"serve --listen 127.0.0.1:50071 --store /var/lib/cachereplay"},
     .make = MakeCommand<Serve>,
     .uses_session = false});

}  // namespace
}  // namespace cachereplay
