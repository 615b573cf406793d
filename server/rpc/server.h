#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/status.h"

namespace grpc {
class Channel;
}

namespace cachereplay {

struct ServerOptions {
  std::string store;
  // HOST:PORT, where port 0 takes a free one. Empty serves only this process.
  std::string listen;
  std::vector<std::string> plugins;
  unsigned threads = 0;  // 0 takes every core.
  uint64_t cache_bytes = 0;
};

// The whole service on one store. It serves from Start until it is destroyed.
class Server {
 public:
  static StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);
  ~Server();

  int port() const;
  // gRPC without a socket.
  std::shared_ptr<grpc::Channel> InProcessChannel();

 private:
  struct State;
  explicit Server(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace cachereplay
