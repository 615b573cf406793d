#include "client/library/client.h"

#include <chrono>
#include <thread>

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include "base/names.h"
#include "base/text.h"
#include "cachereplay/v1/replay.grpc.pb.h"
#include "cachereplay/v1/trace.grpc.pb.h"

namespace cachereplay {
namespace {

using ReplayStub = v1::ReplayService::Stub;
using TraceStub = v1::TraceService::Stub;

template <typename Stub, typename Request, typename Response>
using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

template <typename Stub, typename Request, typename Response>
StatusOr<Response> Unary(Client& client, Method<Stub, Request, Response> method,
                         const Request& request, Client::Retry retry = Client::Retry::kSafe) {
  Stub stub(client.channel());
  Response response;
  RETURN_IF_ERROR(client.Call(retry, [&](grpc::ClientContext& context) {
    return (stub.*method)(&context, request, &response);
  }));
  return response;
}

template <typename Stub, typename Request, typename Response>
StatusOr<Response> AllPages(Client& client, Method<Stub, Request, Response> method,
                            Request request = {}) {
  Response all;
  do {
    ASSIGN_OR_RETURN(const Response page, Unary(client, method, request));
    all.MergeFrom(page);
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  all.clear_next_page_token();
  return all;
}

// Protobuf strings must be UTF-8, and no stored name has anything that Printable would change.
template <typename Request>
Request Named(const std::string& name) {
  Request request;
  request.set_name(Printable(name));
  return request;
}

}  // namespace

StatusOr<std::unique_ptr<Client>> Client::Connect(const ConnectOptions& options) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return std::make_unique<Client>(
      grpc::CreateCustomChannel(options.address, grpc::InsecureChannelCredentials(), arguments),
      options);
}

Client::Client(std::shared_ptr<grpc::Channel> channel, ConnectOptions options)
    : channel_(std::move(channel)), options_(std::move(options)) {}

Status Client::Call(Retry retry, const std::function<grpc::Status(grpc::ClientContext&)>& attempt) {
  constexpr int kAttempts = 4;
  for (int attempts = 1;; ++attempts) {
    grpc::ClientContext context;
    {
      const std::lock_guard lock(mutex_);
      if (interrupted_) return absl::CancelledError("Interrupted.");
      calls_.insert(&context);
    }
    const grpc::Status status = attempt(context);
    {
      const std::lock_guard lock(mutex_);
      calls_.erase(&context);
      if (interrupted_ && !status.ok()) return absl::CancelledError("Interrupted.");
    }
    if (status.error_code() != grpc::StatusCode::UNAVAILABLE) {
      return {static_cast<StatusCode>(status.error_code()), status.error_message()};
    }
    if (retry == Retry::kNever || attempts == kAttempts) {
      return Error(StatusCode::kUnavailable,
                   "Cannot reach a server at {} ({}). Check the address, and that `cachereplay "
                   "serve` runs there.",
                   Quoted(options_.address), status.error_message());
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(100 << attempts));
  }
}

void Client::Interrupt() {
  const std::lock_guard lock(mutex_);
  interrupted_ = true;
  for (grpc::ClientContext* context : calls_) context->TryCancel();
}

void Client::Resume() {
  const std::lock_guard lock(mutex_);
  interrupted_ = false;
}

StatusOr<v1::Trace> Client::GetTrace(const std::string& name) {
  return Unary(*this, &TraceStub::GetTrace, Named<v1::GetTraceRequest>(name));
}

Status Client::DeleteTrace(const std::string& name, bool force) {
  auto request = Named<v1::DeleteTraceRequest>(name);
  request.set_force(force);
  return Unary(*this, &TraceStub::DeleteTrace, request, Retry::kNever).status();
}

StatusOr<v1::Replay> Client::CreateReplay(const v1::ReplayOptions& options,
                                          const std::string& name) {
  auto request = Named<v1::CreateReplayRequest>(name);
  *request.mutable_options() = options;
  request.set_request_id(UniqueName("request"));
  return Unary(*this, &ReplayStub::CreateReplay, request);
}

StatusOr<v1::Replay> Client::GetReplay(const std::string& name) {
  return Unary(*this, &ReplayStub::GetReplay, Named<v1::GetReplayRequest>(name));
}

StatusOr<v1::Replay> Client::WatchReplay(const std::string& name, const ReplayProgress& progress) {
  ReplayStub stub(channel_);
  v1::Replay last;
  RETURN_IF_ERROR(Call(Retry::kSafe, [&](grpc::ClientContext& context) {
    const auto reader = stub.WatchReplay(&context, Named<v1::WatchReplayRequest>(name));
    for (v1::Replay replay; reader->Read(&replay); last.Swap(&replay)) {
      if (progress) progress(replay);
    }
    return reader->Finish();
  }));
  return last;
}

StatusOr<v1::Replay> Client::CancelReplay(const std::string& name) {
  return Unary(*this, &ReplayStub::CancelReplay, Named<v1::CancelReplayRequest>(name));
}

StatusOr<v1::ListTracesResponse> Client::ListTraces() {
  return AllPages(*this, &TraceStub::ListTraces);
}

StatusOr<v1::ListReplaysResponse> Client::ListReplays(const std::string& trace) {
  v1::ListReplaysRequest request;
  request.set_trace(Printable(trace));
  return AllPages(*this, &ReplayStub::ListReplays, request);
}

StatusOr<v1::ListPoliciesResponse> Client::ListPolicies() {
  return AllPages(*this, &ReplayStub::ListPolicies);
}

}  // namespace cachereplay
