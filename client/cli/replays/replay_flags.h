#pragma once

#include "cachereplay/v1/replay.pb.h"
#include "client/cli/command.h"

namespace cachereplay {

// The flags that make up ReplayOptions, but for the trace.
class ReplayFlags {
 public:
  void Declare(Flags& flags);
  v1::ReplayOptions Options() const;

 private:
  v1::ReplayOptions options_;
  v1::Playback playback_;
  std::vector<std::string> policies_;
  std::vector<std::string> capacities_;
  std::vector<std::string> watch_keys_;
  std::optional<uint64_t> seed_;
  std::optional<uint64_t> threads_;
  std::optional<double> chunk_seconds_;
  std::optional<double> startup_delay_;
  std::optional<double> origin_load_;
  std::optional<double> arrival_rate_;
  bool explain_ = false;
};

}  // namespace cachereplay
