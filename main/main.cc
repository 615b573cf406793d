#include <absl/synchronization/mutex.h>

#include "client/cli/command_line.h"
#include "server/rpc/server.h"

namespace cachereplay {
namespace {

StatusOr<EmbeddedService> StartEmbedded(const EmbeddedOptions& options) {
  ASSIGN_OR_RETURN(const std::shared_ptr<Server> server,
                   Server::Start({.store = options.store,
                                  .plugins = options.plugins,
                                  .threads = options.threads,
                                  .disposable = options.disposable}));
  return EmbeddedService{server, server->InProcessChannel()};
}

}  // namespace
}  // namespace cachereplay

int main(int argc, char** argv) {
  // Debian's Abseil has this debugging aid on, which costs each of gRPC's locks a global one.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  return cachereplay::RunCommandLine(argc, argv, cachereplay::StartEmbedded);
}
