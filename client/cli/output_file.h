#pragma once

#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

#include "base/status.h"

namespace cachereplay {

// A file that appears whole or not at all: unless Commit succeeds, the path keeps what it held.
// "-" is standard output. That, a device, a pipe or a link is written to directly.
class OutputFile {
 public:
  // The permissions of a new file, before the umask.
  enum Mode { kEveryone = 0666, kOwnerOnly = 0600 };

  static StatusOr<std::unique_ptr<OutputFile>> Open(const std::string& path, Mode mode = kEveryone);

  explicit OutputFile(std::string path) : path_(std::move(path)) {}
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  Status Write(std::string_view bytes);
  // Call once, last.
  Status Commit();

 private:
  Status Failure(StatusCode code) const;

  const std::string path_;
  std::string partial_path_;  // Empty if there is nothing to rename or remove.
  std::unique_ptr<FILE, int (*)(FILE*)> file_{nullptr, std::fclose};
};

}  // namespace cachereplay
