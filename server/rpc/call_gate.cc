#include "server/rpc/call_gate.h"

#include <grpcpp/server_builder.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/server_interceptor.h>

#include "base/reason.h"
#include "base/units.h"
#include "server/rpc/log.h"
#include "server/rpc/machine.h"

namespace cachereplay {
namespace {

using Hook = grpc::experimental::InterceptionHookPoints;

Status ShuttingDown() {
  return WithReason(absl::UnavailableError("The server is shutting down. Try again shortly."),
                    "SHUTTING_DOWN");
}

LogLevel LevelOf(StatusCode code) {
  switch (code) {
    case StatusCode::kInternal:
    case StatusCode::kDataLoss:
      return LogLevel::kError;
    case StatusCode::kUnauthenticated:
    case StatusCode::kPermissionDenied:
    case StatusCode::kResourceExhausted:
      return LogLevel::kWarning;
    default:
      return LogLevel::kInfo;
  }
}

std::string NameInCertificate(const grpc::ServerContext& context) {
  const auto authentication = context.auth_context();
  if (authentication == nullptr) return "";
  const auto names = authentication->FindPropertyValues("x509_common_name");
  return names.empty() ? "" : std::string(names[0].data(), names[0].size());
}

}  // namespace

class CallGate::Interceptor final : public grpc::experimental::Interceptor {
 public:
  Interceptor(CallGate& gate, grpc::ServerContextBase& context, bool is_reflection)
      : gate_(gate), context_(context), is_reflection_(is_reflection) {}

  void Intercept(grpc::experimental::InterceptorBatchMethods* batch) override {
    const auto at = [&](Hook hook) { return batch->QueryInterceptionHookPoint(hook); };
    // Reflection does nothing but wait on its client.
    if (at(is_reflection_ ? Hook::POST_RECV_INITIAL_METADATA : Hook::PRE_SEND_MESSAGE)) {
      gate_.BeginWait(context_);
      if (is_reflection_ && !gate_.Identify(context_).ok()) context_.TryCancel();
    }
    if (at(is_reflection_ ? Hook::PRE_SEND_STATUS : Hook::POST_SEND_MESSAGE)) {
      gate_.EndWait(context_);
    }
    batch->Proceed();
  }

 private:
  CallGate& gate_;
  grpc::ServerContextBase& context_;
  const bool is_reflection_;
};

class CallGate::InterceptorFactory final
    : public grpc::experimental::ServerInterceptorFactoryInterface {
 public:
  explicit InterceptorFactory(CallGate& gate) : gate_(gate) {}

  grpc::experimental::Interceptor* CreateServerInterceptor(
      grpc::experimental::ServerRpcInfo* call) override {
    const std::string_view method = call->method() == nullptr ? "" : call->method();
    const bool is_reflection = method.starts_with("/grpc.reflection.");
    if (!is_reflection && !method.starts_with("/cachereplay.")) return nullptr;
    return new Interceptor(gate_, *call->server_context(), is_reflection);  // gRPC owns it.
  }

 private:
  CallGate& gate_;
};

void CallGate::Attach(grpc::ServerBuilder& builder) {
  std::vector<std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface>> factories;
  factories.push_back(std::make_unique<InterceptorFactory>(*this));
  builder.experimental().SetInterceptorCreators(std::move(factories));
}

StatusOr<Caller> CallGate::Identify(const grpc::ServerContextBase& context) const {
  const auto header = context.client_metadata().find("authorization");
  if (header == context.client_metadata().end()) return tokens_.Identify("");
  return tokens_.Identify({header->second.data(), header->second.size()});
}

// Cells wait for their share of the memory. What these calls need is not known beforehand, so they
// are ended before the kernel would end the server.
Status CallGate::CheckMemory(CallKind kind) const {
  const uint64_t used = memory_in_use_;
  if (used <= limits_.memory_bytes || (kind != CallKind::kUpload && kind != CallKind::kCompute)) {
    return OkStatus();
  }
  return PastLimit(fmt::format("{} of memory are in use", FormatBytes(used)), "--max-memory",
                   FormatBytes(limits_.memory_bytes), "Try again later, or raise the limit.");
}

Status CallGate::Enter(CallKind kind) {
  const auto check = [](uint64_t running, uint64_t limit, const char* what, const char* flag) {
    if (running < limit) return OkStatus();
    return PastLimit(fmt::format("{} {} are under way", running, what), flag, std::to_string(limit),
                     "Try again later.");
  };
  const std::lock_guard lock(mutex_);
  if (draining_) return ShuttingDown();
  uint64_t& alike = calls_by_kind_[kind];
  RETURN_IF_ERROR(check(calls_, limits_.calls, "calls", "--max-calls"));
  if (kind == CallKind::kUpload) {
    RETURN_IF_ERROR(check(alike, limits_.uploads, "uploads", "--max-uploads"));
  } else if (kind == CallKind::kCompute) {
    RETURN_IF_ERROR(check(alike, limits_.computations, "computations", "--max-computations"));
  }
  RETURN_IF_ERROR(CheckMemory(kind));
  ++calls_;
  ++alike;
  return OkStatus();
}

void CallGate::Leave(CallKind kind) {
  const std::lock_guard lock(mutex_);
  --calls_;
  --calls_by_kind_[kind];
  call_ended_.notify_all();
}

Status CallGate::RunAs(const Caller& caller, grpc::ServerContext& context, CallKind kind,
                       const Body& body) {
  if (!caller.may_write && (kind == CallKind::kWrite || kind == CallKind::kUpload)) {
    return WithReason(absl::PermissionDeniedError(
                          "This token is read-only. Use a read-write one to upload, replay, cancel "
                          "or delete."),
                      "TOKEN_READ_ONLY");
  }
  RETURN_IF_ERROR(Enter(kind));
  Status status = body(StopCheck([&] {
    if (out_of_time_) return ShuttingDown();
    RETURN_IF_ERROR(CheckCaller(context));
    return CheckMemory(kind);
  }));
  Leave(kind);
  return status;
}

Status CallGate::Run(grpc::ServerContext& context, const char* method, CallKind kind,
                     const Body& body) {
  const Clock::time_point start = Clock::now();
  const std::string peer = context.peer();
  const StatusOr<Caller> caller = Identify(context);
  Status status = caller.ok() ? RunAs(*caller, context, kind, body) : caller.status();
  const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
  metrics_.CountCall(method, status.code(), seconds);
  Log(LevelOf(status.code()), "call",
      {{"method", method},
       {"code", absl::StatusCodeToString(status.code())},
       {"seconds", seconds},
       {"peer", peer},
       {"caller", caller.ok() ? caller->name : ""},
       {"certificate", NameInCertificate(context)},
       {"error", MessageOf(status)}});
  return status;
}

void CallGate::BeginWait(grpc::ServerContextBase& context) {
  const std::lock_guard lock(waits_mutex_);
  waits_[&context] = Clock::now();
}

void CallGate::EndWait(grpc::ServerContextBase& context) {
  const std::lock_guard lock(waits_mutex_);
  waits_.erase(&context);
}

void CallGate::Patrol() {
  if (memory_in_use_ > limits_.memory_bytes / 2) ReturnFreeMemory();
  memory_in_use_ = MemoryInUse();
  metrics_.Set("memory_bytes", "Memory in use", memory_in_use_);
  {
    const std::lock_guard lock(mutex_);
    metrics_.Set("active_calls", "Calls under way", calls_);
    metrics_.Set("active_uploads", "Uploads under way", calls_by_kind_[CallKind::kUpload]);
  }
  const std::lock_guard lock(waits_mutex_);
  std::erase_if(waits_, [&](const auto& wait) {
    if (Clock::now() - wait.second < limits_.stall) return false;
    Log(LogLevel::kWarning, "stalled", {{"peer", wait.first->peer()}, {"flag", "--stall-timeout"}});
    wait.first->TryCancel();
    return true;
  });
}

void CallGate::Drain(std::chrono::nanoseconds patience) {
  // Time for the calls that are told to stop to say why, which lets their clients retry.
  constexpr auto kLastWords = std::chrono::milliseconds(500);
  const auto is_idle = [&] { return calls_ == 0; };
  std::unique_lock lock(mutex_);
  draining_ = true;
  Log(LogLevel::kInfo, "draining", {{"calls", static_cast<double>(calls_)}});
  call_ended_.wait_for(lock, patience, is_idle);
  out_of_time_ = true;
  call_ended_.wait_for(lock, kLastWords, is_idle);
}

}  // namespace cachereplay
