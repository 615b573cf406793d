#include "server/rpc/call_gate.h"

#include <google/protobuf/message_lite.h>
#include <grpc/grpc.h>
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

bool IsUpload(CallKind kind) { return kind == CallKind::kUpload || kind == CallKind::kGenerate; }
bool IsComputation(CallKind kind) {
  return kind == CallKind::kCompute || kind == CallKind::kDownload;
}
bool IsStream(CallKind kind) { return kind == CallKind::kUpload || kind == CallKind::kDownload; }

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
  ~Interceptor() override { gate_.Forget(context_); }

  void Intercept(grpc::experimental::InterceptorBatchMethods* batch) override {
    const auto at = [&](Hook hook) { return batch->QueryInterceptionHookPoint(hook); };
    // Reflection does nothing but wait on its client.
    if (at(is_reflection_ ? Hook::POST_RECV_INITIAL_METADATA : Hook::PRE_SEND_MESSAGE)) {
      gate_.BeginWait(context_);
      if (is_reflection_) RefuseStranger();
    }
    if (at(is_reflection_ ? Hook::PRE_SEND_STATUS : Hook::POST_SEND_MESSAGE)) {
      gate_.EndWait(context_);
    }
    if (!is_reflection_ && at(Hook::POST_RECV_MESSAGE)) {
      const auto* message = static_cast<google::protobuf::MessageLite*>(batch->GetRecvMessage());
      if (message != nullptr) gate_.NoteMessage(context_, message->ByteSizeLong());
    }
    batch->Proceed();
  }

 private:
  // An interceptor cannot answer a call, but gRPC's core can end one with a status.
  void RefuseStranger() {
    const Status known = gate_.Identify(context_).status();
    if (known.ok()) return;
    grpc_call_cancel_with_status(context_.c_call(), static_cast<grpc_status_code>(known.code()),
                                 MessageOf(known).c_str(), nullptr);
  }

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
  // gRPC refuses a message before we see it, in words that name no flag. So its own limit is only a
  // backstop, which bounds what is parsed.
  constexpr uint64_t kMargin = 16 << 20;
  builder.SetMaxReceiveMessageSize(
      static_cast<int>(std::min(limits_.message_bytes, INT32_MAX - kMargin) + kMargin));
  std::vector<std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface>> factories;
  factories.push_back(std::make_unique<InterceptorFactory>(*this));
  builder.experimental().SetInterceptorCreators(std::move(factories));
}

StatusOr<Caller> CallGate::Identify(const grpc::ServerContextBase& context) const {
  const auto header = context.client_metadata().find("authorization");
  if (header == context.client_metadata().end()) return tokens_.Identify("");
  return tokens_.Identify({header->second.data(), header->second.size()});
}

void CallGate::NoteMessage(const grpc::ServerContextBase& context, uint64_t bytes) {
  if (bytes <= limits_.message_bytes) return;
  const std::lock_guard lock(streams_mutex_);
  oversized_[&context] = bytes;
}

Status CallGate::CheckMessages(const grpc::ServerContextBase& context) {
  const std::lock_guard lock(streams_mutex_);
  const auto found = oversized_.find(&context);
  if (found == oversized_.end()) return OkStatus();
  return PastLimit(fmt::format("A message has {} bytes", FormatCount(found->second)),
                   "--max-message-size", FormatBytes(limits_.message_bytes),
                   "Send smaller messages, or raise the limit.");
}

void CallGate::Forget(const grpc::ServerContextBase& context) {
  const std::lock_guard lock(streams_mutex_);
  oversized_.erase(&context);
}

Status CallGate::Enter(CallKind kind) {
  const auto check = [](uint64_t running, uint64_t limit, const char* what, const char* flag) {
    if (running < limit) return OkStatus();
    return PastLimit(fmt::format("{} {} are under way", running, what), flag, std::to_string(limit),
                     "Try again later.");
  };
  const std::lock_guard lock(mutex_);
  if (draining_) return ShuttingDown();
  RETURN_IF_ERROR(check(calls_, limits_.calls, "calls", "--max-calls"));
  if (IsUpload(kind)) {
    RETURN_IF_ERROR(check(uploads_, limits_.uploads, "uploads", "--max-uploads"));
    ++uploads_;
  } else if (IsComputation(kind)) {
    RETURN_IF_ERROR(
        check(computations_, limits_.computations, "computations", "--max-computations"));
    ++computations_;
  }
  ++calls_;
  return OkStatus();
}

void CallGate::Leave(CallKind kind) {
  const std::lock_guard lock(mutex_);
  --calls_;
  if (IsUpload(kind)) --uploads_;
  if (IsComputation(kind)) --computations_;
  call_ended_.notify_all();
}

Status CallGate::RunAs(const Caller& caller, grpc::ServerContext& context, CallKind kind,
                       const Body& body) {
  if (!caller.may_write && (kind == CallKind::kWrite || IsUpload(kind))) {
    return WithReason(absl::PermissionDeniedError(
                          "This token is read-only. Use a read-write one to upload, replay, cancel "
                          "or delete."),
                      "TOKEN_READ_ONLY");
  }
  RETURN_IF_ERROR(CheckMessages(context));
  RETURN_IF_ERROR(Enter(kind));
  const StopCheck stop([&] {
    if (out_of_time_) return ShuttingDown();
    if (kind == CallKind::kUpload) RETURN_IF_ERROR(CheckMessages(context));
    return CheckCaller(context);
  });
  const auto repeat = IsStream(kind) ? MemoryQueue::Repeat::kByClient : MemoryQueue::Repeat::kHere;
  Status status =
      IsUpload(kind) || IsComputation(kind) ? memory_.Run(repeat, stop, body) : body(stop);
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
  const std::lock_guard lock(streams_mutex_);
  waits_[&context] = Clock::now();
}

void CallGate::EndWait(grpc::ServerContextBase& context) {
  const std::lock_guard lock(streams_mutex_);
  waits_.erase(&context);
}

void CallGate::Patrol(CellPool& cells) {
  if (MemoryInUse() > limits_.memory_bytes / 2) ReturnFreeMemory();
  const uint64_t in_use = MemoryInUse();
  memory_.Review(in_use, cells);
  metrics_.Set("memory_bytes", "Memory in use", in_use);
  metrics_.Set("waiting_calls", "Calls that wait for memory", memory_.waiting());
  {
    const std::lock_guard lock(mutex_);
    metrics_.Set("active_calls", "Calls under way", calls_);
    metrics_.Set("active_uploads", "Uploads under way", uploads_);
  }
  const std::lock_guard lock(streams_mutex_);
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
