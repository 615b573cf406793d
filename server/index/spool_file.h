#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/status.h"

namespace cachereplay {

// Pieces of bytes set aside in a file that has no name, and so cannot outlive the process.
class SpoolFile {
 public:
  struct Piece {
    uint64_t offset;
    uint64_t length;
  };

  explicit SpoolFile(std::string directory) : directory_(std::move(directory)) {}
  SpoolFile(const SpoolFile&) = delete;
  SpoolFile& operator=(const SpoolFile&) = delete;
  ~SpoolFile();

  StatusOr<Piece> Append(std::string_view bytes);
  // Each piece can be taken once.
  Status Take(Piece piece, std::string& bytes);

  // For a piece that does not decode.
  static Status Garbled();

 private:
  void Release(Piece piece);

  const std::string directory_;
  int descriptor_ = -1;
  uint64_t length_ = 0;
  Piece taken_{};  // Neighbouring pieces whose space is yet to be given back.
};

}  // namespace cachereplay
