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

Status SpoolFile::Read(Piece piece, std::string& bytes) const {
  bytes.resize(piece.length);
  for (uint64_t done = 0; done < piece.length;) {
    const ssize_t got = pread(descriptor_, &bytes[done], piece.length - done,
                              static_cast<off_t>(piece.offset + done));
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) return DiskError(got == 0 ? EIO : errno);
    done += got;
  }
  return OkStatus();
}

Status SpoolFile::Garbled() { return DiskError(EIO); }

}  // namespace cachereplay
