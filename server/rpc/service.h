// What every gRPC service is built from. A handler validates, calls the backend, and returns a
// Status; Serve does the rest.
#pragma once

#include <functional>
#include <memory>

#include "base/stop_check.h"
#include "server/replay/replay_runner.h"

namespace grpc {
class ServerContext;
class Service;
class Status;
}  // namespace grpc

namespace cachereplay {

class CallGate;

struct Backend {
  Database& database;
  TraceStore& traces;
  ReplayStore& replays;
  ReplayRunner& runner;
  const PolicyRegistry& policies;
  CallGate* gate = nullptr;
};

// What a call does, which decides who may make it and which limits apply.
enum class CallKind {
  kRead,      // Looks something up.
  kWrite,     // Changes the store.
  kCompute,   // Works for a while, and stores nothing. Its body may be stopped and run again.
  kDownload,  // Works for a while, and streams the result.
  kGenerate,  // Builds a trace from one message. Its body may be stopped and run again.
  kUpload,    // Builds a trace from a stream.
};

// Runs the body of every RPC. `stop` fails once the caller has left or its deadline has passed, and
// may pause while memory is short: hold no lock that other calls need when you ask it.
grpc::Status Serve(Backend& backend, grpc::ServerContext* context, const char* method,
                   CallKind kind, const std::function<Status(const StopCheck& stop)>& body);

// For the common body that ends by filling in the response.
template <typename Message>
Status Respond(Message* response, StatusOr<Message> result) {
  ASSIGN_OR_RETURN(*response, std::move(result));
  return OkStatus();
}

using ServiceFactory = std::unique_ptr<grpc::Service> (*)(Backend&);

template <typename Service>
std::unique_ptr<grpc::Service> MakeService(Backend& backend) {
  return std::make_unique<Service>(backend);
}

// A service's file ends with `const ServiceRegistration kRegistered(MakeService<Class>);`.
struct ServiceRegistration {
  explicit ServiceRegistration(ServiceFactory factory);
};

}  // namespace cachereplay
