#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "server/rpc/server.h"
#include "server/rpc/service.h"

namespace cachereplay {

class Metrics;

// Deletes those made at least `age` ago, unless a replay of theirs is running.
Status DeleteTemporaryTraces(Backend& backend, std::chrono::nanoseconds age);

// The chores of a server that runs for months, on threads of their own until it is destroyed.
class Housekeeper {
 public:
  // The backend must have a gate.
  Housekeeper(Backend& backend, const Limits& limits, Metrics& metrics);
  ~Housekeeper();

 private:
  void Every(std::chrono::nanoseconds pause, std::function<void()> chore);

  std::mutex mutex_;
  std::condition_variable closed_;
  bool closing_ = false;  // Guarded by mutex_.
  std::vector<std::thread> threads_;
};

}  // namespace cachereplay
