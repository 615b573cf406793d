#include "server/index/spool_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>

namespace cachereplay {
namespace {

Status DiskError(int error) {
  if (error == ENOSPC || error == EDQUOT || error == EFBIG) {
    return Error(StatusCode::kResourceExhausted,
                 "The store's disk is full. Delete traces or free some space, then try again.");
  }
  return Error(StatusCode::kInternal,
               "A temporary file in the store failed: {}. Check its disk and permissions.",
               std::generic_category().message(error));
}

}  // namespace

SpoolFile::~SpoolFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

StatusOr<SpoolFile::Piece> SpoolFile::Append(std::string_view bytes) {
  if (descriptor_ < 0) {
    std::string path = directory_ + "/spool-XXXXXX";
    descriptor_ = mkostemp(path.data(), O_CLOEXEC);
    if (descriptor_ < 0 || unlink(path.c_str()) != 0) return DiskError(errno);
  }
  const Piece piece{length_, bytes.size()};
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) return DiskError(errno);
    bytes.remove_prefix(written);
    length_ += written;
  }
  return piece;
}

Status SpoolFile::Take(Piece piece, std::string& bytes) {
  bytes.resize(piece.length);
  for (uint64_t done = 0; done < piece.length;) {
    const ssize_t got = pread(descriptor_, &bytes[done], piece.length - done,
                              static_cast<off_t>(piece.offset + done));
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) return DiskError(got == 0 ? EIO : errno);
    done += got;
  }
  Release(piece);
  return OkStatus();
}

// Spares the disk from writing what has been used already, and lets the kernel reuse its pages.
void SpoolFile::Release(Piece piece) {
  constexpr uint64_t kLeastHole = 8 << 20;
  if (piece.offset == taken_.offset + taken_.length) {
    taken_.length += piece.length;
  } else if (piece.offset + piece.length == taken_.offset) {
    taken_ = {piece.offset, piece.length + taken_.length};
  } else {
    taken_ = piece;
  }
  if (taken_.length < kLeastHole) return;
  // Where this fails, the space comes back with the file's end.
  fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
            static_cast<off_t>(taken_.offset), static_cast<off_t>(taken_.length));
  taken_ = {};
}

Status SpoolFile::Garbled() { return DiskError(EIO); }

}  // namespace cachereplay
