#include "server/rpc/server.h"

#include <chrono>

#include <grpcpp/impl/service_type.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <sched.h>

#include "base/text.h"
#include "cachereplay/store/records.pb.h"
#include "policies/plugin_loader.h"
#include "server/rpc/service.h"

namespace cachereplay {
namespace {

std::vector<ServiceFactory>& Factories() {
  static std::vector<ServiceFactory> factories;
  return factories;
}

unsigned UsableCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

Status DeleteTemporaryTraces(Backend& backend) {
  return backend.traces.List("", [&](const store::TraceRecord& record) -> StatusOr<bool> {
    if (record.summary().temporary()) {
      RETURN_IF_ERROR(backend.runner.DeleteTrace(record.summary().name(), /*force=*/true));
    }
    return true;
  });
}

}  // namespace

ServiceRegistration::ServiceRegistration(ServiceFactory factory) { Factories().push_back(factory); }

// Each member uses only those above it.
struct Server::State {
  PolicyRegistry policies;
  std::unique_ptr<Database> database;
  std::unique_ptr<TraceStore> traces;
  std::unique_ptr<ReplayStore> replays;
  std::unique_ptr<ReplayRunner> runner;
  std::unique_ptr<Backend> backend;
  std::vector<std::unique_ptr<grpc::Service>> services;
  std::unique_ptr<grpc::Server> server;
  int port = 0;
};

Server::Server(std::unique_ptr<State> state) : state_(std::move(state)) {}
Server::~Server() { state_->server->Shutdown(std::chrono::system_clock::now()); }

StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options) {
  auto state = std::make_unique<State>();
  for (const std::string& path : options.plugins)
    RETURN_IF_ERROR(LoadPlugin(path, state->policies));
  ASSIGN_OR_RETURN(state->database, Database::Open({options.store, options.cache_bytes}));
  ASSIGN_OR_RETURN(state->traces, TraceStore::Open(*state->database));
  state->replays = std::make_unique<ReplayStore>(*state->database);
  state->runner = std::make_unique<ReplayRunner>(
      *state->traces, *state->replays, state->policies,
      RunnerOptions{.threads = options.threads > 0 ? options.threads : UsableCores()});
  state->backend = std::make_unique<Backend>(
      Backend{*state->database, *state->traces, *state->replays, *state->runner, state->policies});
  RETURN_IF_ERROR(DeleteTemporaryTraces(*state->backend));

  grpc::ServerBuilder builder;
  builder.SetMaxReceiveMessageSize(16 << 20);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  for (const ServiceFactory factory : Factories()) {
    builder.RegisterService(state->services.emplace_back(factory(*state->backend)).get());
  }
  if (!options.listen.empty()) {
    builder.AddListeningPort(options.listen, grpc::InsecureServerCredentials(), &state->port);
    RETURN_IF_ERROR(state->runner->ResumeAll());
  }
  state->server = builder.BuildAndStart();
  if (state->server == nullptr) {
    return Invalid("Cannot listen on {}. Give HOST:PORT, with a port that is free.",
                   Quoted(options.listen));
  }
  return std::unique_ptr<Server>(new Server(std::move(state)));
}

int Server::port() const { return state_->port; }

std::shared_ptr<grpc::Channel> Server::InProcessChannel() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  return state_->server->InProcessChannel(arguments);
}

}  // namespace cachereplay
