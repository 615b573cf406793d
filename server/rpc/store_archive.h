// A closed store's folder as a tar archive, and back.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "base/status.h"

namespace cachereplay {

using ArchiveSink = std::function<Status(std::string_view piece)>;
// The piece is valid until the next call, and empty only at the end.
using ArchiveSource = std::function<StatusOr<std::string_view>()>;

Status PackStore(const std::string& directory, const ArchiveSink& sink);
// Into a new folder. Refuses an archive that is cut short, or that has anything but a store's
// files.
Status UnpackStore(const ArchiveSource& source, const std::string& directory);

// A folder that goes, with all that it holds, at the end of the scope.
class ScopedFolder {
 public:
  explicit ScopedFolder(std::string path) : path_(std::move(path)) {}
  ScopedFolder(const ScopedFolder&) = delete;
  ScopedFolder& operator=(const ScopedFolder&) = delete;
  ~ScopedFolder();

  const std::string& path() const { return path_; }

 private:
  const std::string path_;
};

}  // namespace cachereplay
