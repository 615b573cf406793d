#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include <absl/time/civil_time.h>

#include "base/status.h"
#include "cachereplay/v1/job.pb.h"

namespace cachereplay {

// A job file, checked as far as can be done without a server or its input.
struct JobFile {
  // `date` stands in for today unless it is empty.
  static StatusOr<JobFile> Load(const std::string& path, const std::string& date);

  std::string path;
  std::string folder;  // Empty, or ends with a slash.
  v1::Job job;         // As written: its dates are not filled in.
  absl::CivilDay today;
  std::optional<int64_t> keep_seconds;  // Not set for ever.
};

}  // namespace cachereplay
