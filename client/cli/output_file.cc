#include "client/cli/output_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>

#include "base/names.h"
#include "base/text.h"

namespace cachereplay {

StatusOr<std::unique_ptr<OutputFile>> OutputFile::Open(const std::string& path, Mode mode) {
  auto output = std::make_unique<OutputFile>(path);
  struct stat existing {};
  if (path == "-") {
    output->file_ = {stdout, std::fflush};
  } else if (lstat(path.c_str(), &existing) == 0 && !S_ISREG(existing.st_mode)) {
    output->file_.reset(std::fopen(path.c_str(), "wbe"));
  } else {
    const std::string partial = path + "." + UniqueName("partial");
    const int descriptor = open(partial.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (descriptor >= 0) {
      output->partial_path_ = partial;
      output->file_.reset(fdopen(descriptor, "wb"));
    }
  }
  if (output->file_ == nullptr) return output->Failure(StatusCode::kInvalidArgument);
  // A reader that leaves must fail the write, not end the process before it has cleaned up.
  if (output->partial_path_.empty()) std::signal(SIGPIPE, SIG_IGN);
  return output;
}

OutputFile::~OutputFile() {
  if (!partial_path_.empty()) std::remove(partial_path_.c_str());
}

Status OutputFile::Write(std::string_view bytes) {
  const bool written = std::fwrite(bytes.data(), 1, bytes.size(), file_.get()) == bytes.size();
  return written ? OkStatus() : Failure(StatusCode::kInternal);
}

Status OutputFile::Commit() {
  // Or a crash could leave the new name on a file without its content.
  if (!partial_path_.empty() &&
      (std::fflush(file_.get()) != 0 || fsync(fileno(file_.get())) != 0)) {
    return Failure(StatusCode::kInternal);
  }
  if (file_.get_deleter()(file_.release()) != 0 ||
      (!partial_path_.empty() && std::rename(partial_path_.c_str(), path_.c_str()) != 0)) {
    return Failure(StatusCode::kInternal);
  }
  partial_path_.clear();
  return OkStatus();
}

Status OutputFile::Failure(StatusCode code) const {
  if (errno == EPIPE) return Error(code, "Stopped: nothing reads {} any more.", Quoted(path_));
  const std::string reason = std::strerror(errno);
  return Error(code, "Cannot write {}: {}. Check its folder and the free space.", Quoted(path_),
               reason);
}

}  // namespace cachereplay
