#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/status.h"

namespace cachereplay {

// The files of one upload, as they are on disk. Called from one thread at a time, not always the
// same one, and never after the reading function has returned. An error ends the upload and is
// returned as it is.
class UploadSource {
 public:
  virtual ~UploadSource() = default;
  // Moves to the next file and gives its name, which serves only in messages. Nothing after the
  // last. Called first, and then only once NextPiece() has reported the end of a file.
  virtual StatusOr<std::optional<std::string>> NextFile() = 0;
  // The file's next bytes, valid until the next call. Empty only at the end of the file.
  virtual StatusOr<std::string_view> NextPiece() = 0;
};

}  // namespace cachereplay
