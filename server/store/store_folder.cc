#include "server/store/store_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>

#include "base/text.h"
#include "base/units.h"
#include "server/store/database.h"

namespace cachereplay {
namespace {

constexpr char kReserveFile[] = "reserve";
constexpr char kNewVersionFile[] = "format-version.new";

Status RefuseNewerFormat(int folder, const std::string& directory) {
  const int file = openat(folder, StoreFolder::kVersionFile, O_RDONLY | O_CLOEXEC);
  if (file < 0) return errno == ENOENT ? OkStatus() : FileError(errno);
  std::array<char, 64> bytes{};
  const ssize_t length = read(file, bytes.data(), bytes.size());
  close(file);
  const std::string_view text =
      Split({bytes.data(), static_cast<size_t>(std::max<ssize_t>(length, 0))}, '\n')[0];
  const auto version = ParseCount(text);
  if (version && *version <= Database::kFormatVersion) return OkStatus();
  return Error(StatusCode::kFailedPrecondition,
               "The store in {} has format version {}, and this cachereplay reads up to {}. "
               "Upgrade cachereplay, or use another store.",
               Quoted(directory), Printable(text), Database::kFormatVersion);
}

}  // namespace

StatusOr<std::unique_ptr<StoreFolder>> StoreFolder::Lock(const DatabaseOptions& options) {
  std::error_code error;
  std::filesystem::create_directories(options.directory, error);
  const int descriptor = open(options.directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) {
    return Invalid("Cannot use {} as a store: {}. Give a folder that you can write to.",
                   Quoted(options.directory),
                   error ? error.message() : std::generic_category().message(errno));
  }
  std::unique_ptr<StoreFolder> folder(new StoreFolder(descriptor, options.reserve_bytes));
  // Where folders cannot be locked, RocksDB's own lock still keeps a second process out.
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    return Error(StatusCode::kUnavailable,
                 "The store in {} is in use by another process. Wait for it, or share the store "
                 "through `cachereplay serve` and --server.",
                 Quoted(options.directory));
  }
  RETURN_IF_ERROR(RefuseNewerFormat(descriptor, options.directory));
  return folder;
}

StoreFolder::~StoreFolder() { close(descriptor_); }

Status StoreFolder::MarkVersion(bool sync) const {
  if (faccessat(descriptor_, kVersionFile, F_OK, 0) == 0) return OkStatus();
  const int file =
      openat(descriptor_, kNewVersionFile, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
  if (file < 0) return FileError(errno);
  const bool marked = dprintf(file, "%d\n", static_cast<int>(Database::kFormatVersion)) > 0 &&
                      (!sync || fsync(file) == 0) &&
                      renameat(descriptor_, kNewVersionFile, descriptor_, kVersionFile) == 0 &&
                      (!sync || fsync(descriptor_) == 0);
  Status status = marked ? OkStatus() : FileError(errno);
  close(file);
  return status;
}

void StoreFolder::KeepReserve() const {
  if (reserve_bytes_ == 0) return;
  const int file = openat(descriptor_, kReserveFile, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
  if (file < 0) return;
  if (posix_fallocate(file, 0, static_cast<off_t>(reserve_bytes_)) != 0) ReleaseReserve();
  close(file);
}

bool StoreFolder::ReleaseReserve() const { return unlinkat(descriptor_, kReserveFile, 0) == 0; }

}  // namespace cachereplay
