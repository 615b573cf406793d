#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/status.h"

namespace grpc {
class Channel;
}

namespace cachereplay {

// Paths of files, but for the last two.
struct SecurityOptions {
  std::string certificate;
  std::string key;
  std::string client_authority;
  std::string token_file;
  std::string read_write_token;
  std::string read_only_token;
  // Allows listening beyond loopback without TLS, or without asking who calls.
  bool insecure = false;
};

// docs/server.md says what each does.
struct Limits {
  uint64_t calls = 1000;
  uint64_t uploads = 8;
  uint64_t computations = 32;
  uint64_t cells = 10'000;
  uint64_t queued_replays = 1000;
  uint64_t message_bytes = 16 << 20;
  uint64_t memory_bytes = 0;  // 0 takes most of the machine's or the container's.
  std::chrono::nanoseconds stall = std::chrono::minutes(5);
  std::chrono::nanoseconds temporary_lifetime = std::chrono::hours(24);
};

struct ServerOptions {
  std::string store;
  // HOST:PORT, where port 0 takes a free one. Empty serves only this process: calls are then not
  // checked, limited, logged or counted.
  std::string listen;
  std::vector<std::string> plugins;
  unsigned threads = 0;  // 0 takes every core.
  uint64_t cache_bytes = 0;
  bool disposable = false;  // The store need not survive a crash.
  std::string metrics_listen;
  SecurityOptions security;
  Limits limits;
};

// The whole service on one store. It serves from Start until it is destroyed.
class Server {
 public:
  static StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);
  ~Server();

  int port() const;
  int metrics_port() const;
  // gRPC without a socket.
  std::shared_ptr<grpc::Channel> InProcessChannel();

  // Refuses new calls, and gives those under way this long to finish. Replays that are still
  // unfinished go on at the next start.
  void Drain(std::chrono::nanoseconds patience);

 private:
  struct State;
  explicit Server(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace cachereplay
