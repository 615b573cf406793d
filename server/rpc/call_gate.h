#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <map>
#include <mutex>
#include <string>

#include "server/rpc/memory_queue.h"
#include "server/rpc/metrics.h"
#include "server/rpc/service.h"
#include "server/rpc/tokens.h"

namespace grpc {
class ServerBuilder;
class ServerContextBase;
}  // namespace grpc

namespace cachereplay {

// Fails once the caller has left, or its deadline has passed.
Status CheckCaller(const grpc::ServerContext& context);

// What stands between the network and the handlers: it decides who may call and how many at once,
// ends calls that must end, and logs and counts them all. Safe for many threads.
class CallGate {
 public:
  using Body = std::function<Status(const StopCheck& stop)>;

  CallGate(Tokens tokens, const Limits& limits, Metrics& metrics)
      : tokens_(std::move(tokens)),
        limits_(limits),
        metrics_(metrics),
        memory_(limits.memory_bytes) {}

  // Lets it see what passes no handler of ours: messages, and the reflection service.
  void Attach(grpc::ServerBuilder& builder);
  // `body` must not throw.
  Status Run(grpc::ServerContext& context, const char* method, CallKind kind, const Body& body);

  // A call that waits on its client for too long is cancelled. Each Begin needs its End while the
  // context lives.
  void BeginWait(grpc::ServerContextBase& context);
  void EndWait(grpc::ServerContextBase& context);

  // Call it several times a second: it ends stalled calls, and measures the memory.
  void Patrol(CellPool& cells);
  // See Server::Drain.
  void Drain(std::chrono::nanoseconds patience);

 private:
  class Interceptor;
  class InterceptorFactory;
  using Clock = std::chrono::steady_clock;

  StatusOr<Caller> Identify(const grpc::ServerContextBase& context) const;
  void NoteMessage(const grpc::ServerContextBase& context, uint64_t bytes);
  Status CheckMessages(const grpc::ServerContextBase& context);
  void Forget(const grpc::ServerContextBase& context);
  Status Enter(CallKind kind);
  void Leave(CallKind kind);
  Status RunAs(const Caller& caller, grpc::ServerContext& context, CallKind kind, const Body& body);

  const Tokens tokens_;
  const Limits limits_;
  Metrics& metrics_;
  MemoryQueue memory_;
  std::atomic<bool> out_of_time_ = false;

  std::mutex mutex_;  // Guards the five below.
  std::condition_variable call_ended_;
  uint64_t calls_ = 0;
  uint64_t uploads_ = 0;
  uint64_t computations_ = 0;
  bool draining_ = false;

  std::mutex streams_mutex_;                                      // Guards the two below.
  std::map<grpc::ServerContextBase*, Clock::time_point> waits_;   // Since when.
  std::map<const grpc::ServerContextBase*, uint64_t> oversized_;  // The bytes of such a message.
};

// Reads a stream's next message, for as long as the gate lets the client take.
template <typename Reader, typename Message>
bool ReadFromClient(Backend& backend, grpc::ServerContextBase& context, Reader& reader,
                    Message* message) {
  if (backend.gate != nullptr) backend.gate->BeginWait(context);
  const bool read = reader.Read(message);
  if (backend.gate != nullptr) backend.gate->EndWait(context);
  return read;
}

}  // namespace cachereplay
