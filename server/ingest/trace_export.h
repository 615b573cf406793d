// Writes an indexed trace as a file that other tools read, and that gives the same replays when it
// is uploaded again.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "base/status.h"
#include "base/trace.h"

namespace cachereplay {

enum class ExportFormat { kCsv, kOracleGeneral };

// An empty name is CSV.
StatusOr<ExportFormat> ParseExportFormat(std::string_view name);

struct ExportedTrace {
  using KeyVisitor = std::function<Status(ObjectId, std::string_view key)>;

  Trace& requests;
  // Gives every object's key, by rising id.
  std::function<Status(const KeyVisitor&)> visit_keys;
  int64_t start_time = 0;  // Of the first request, in nanoseconds.
  bool has_sizes = false;
  bool bytes_differ = false;     // From the object's size, in some request.
  bool keys_may_repeat = false;  // Because writes or new sizes split objects.
};

Status ExportTrace(const ExportedTrace& trace, ExportFormat format,
                   const std::function<Status(std::string_view bytes)>& write);

}  // namespace cachereplay
