#include "server/rpc/store_archive.h"

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <ctime>
#include <filesystem>
#include <memory>
#include <vector>

#include <archive.h>
#include <archive_entry.h>

#include "base/text.h"
#include "server/store/database.h"
#include "server/store/store_folder.h"

namespace cachereplay {
namespace {

namespace fs = std::filesystem;

using Archive = std::unique_ptr<archive, int (*)(archive*)>;
using File = std::unique_ptr<FILE, int (*)(FILE*)>;

constexpr size_t kPieceBytes = 1 << 20;
constexpr std::string_view kRocksFolder = "rocksdb/";

// Carries a callback through libarchive, and its error back.
template <typename Callback>
struct Relay {
  const Callback& call;
  Status status;
};

std::string ErrorOf(archive* tar) {
  const char* error = archive_error_string(tar);
  return Printable(error == nullptr ? "no reason given" : error);
}

la_ssize_t Send(archive* /*tar*/, void* data, const void* bytes, size_t length) {
  auto& relay = *static_cast<Relay<ArchiveSink>*>(data);
  if (relay.status.ok()) relay.status = relay.call({static_cast<const char*>(bytes), length});
  return relay.status.ok() ? static_cast<la_ssize_t>(length) : -1;
}

la_ssize_t Receive(archive* /*tar*/, void* data, const void** bytes) {
  auto& relay = *static_cast<Relay<ArchiveSource>*>(data);
  const StatusOr<std::string_view> piece = relay.call();
  relay.status.Update(piece.status());
  if (!piece.ok()) return -1;
  *bytes = piece->data();
  return static_cast<la_ssize_t>(piece->size());
}

Status CannotPack(archive* tar) {
  return Error(StatusCode::kInternal, "The backup failed: {}.", ErrorOf(tar));
}

Status PackFile(archive* tar, const std::string& directory, const std::string& name) {
  const File file(std::fopen((directory + "/" + name).c_str(), "re"), std::fclose);
  struct stat facts {};
  if (file == nullptr || fstat(fileno(file.get()), &facts) != 0) return FileError(errno);
  const std::unique_ptr<archive_entry, void (*)(archive_entry*)> entry(archive_entry_new(),
                                                                       archive_entry_free);
  archive_entry_set_pathname(entry.get(), name.c_str());
  archive_entry_set_mode(entry.get(), AE_IFREG | 0644);
  archive_entry_set_size(entry.get(), facts.st_size);
  archive_entry_set_mtime(entry.get(), facts.st_mtime, 0);
  if (archive_write_header(tar, entry.get()) != ARCHIVE_OK) return CannotPack(tar);
  std::vector<char> piece(kPieceBytes);
  while (const size_t length = std::fread(piece.data(), 1, piece.size(), file.get())) {
    if (archive_write_data(tar, piece.data(), length) < 0) return CannotPack(tar);
  }
  return std::ferror(file.get()) == 0 ? OkStatus() : FileError(errno);
}

// The version file is last, and so marks an archive as whole.
Status PackFiles(archive* tar, const std::string& directory) {
  for (const fs::path& path : fs::directory_iterator(fs::path(directory) / kRocksFolder)) {
    RETURN_IF_ERROR(PackFile(tar, directory, std::string(kRocksFolder) + path.filename().string()));
  }
  RETURN_IF_ERROR(PackFile(tar, directory, StoreFolder::kVersionFile));
  return archive_write_close(tar) == ARCHIVE_OK ? OkStatus() : CannotPack(tar);
}

Status NotABackup(std::string_view cause) {
  return Invalid(
      "This is not a whole backup ({}), and nothing was restored. Give a file that `cachereplay "
      "backup` wrote.",
      cause);
}

bool IsFileOfStore(std::string_view name) {
  if (name == StoreFolder::kVersionFile) return true;
  if (!name.starts_with(kRocksFolder)) return false;
  name.remove_prefix(kRocksFolder.size());
  const auto is_plain = [](unsigned char c) { return std::isalnum(c) || c == '.' || c == '-'; };
  return !name.empty() && name.size() < 64 && name[0] != '.' &&
         std::all_of(name.begin(), name.end(), is_plain);
}

Status UnpackFile(archive* tar, const std::string& path) {
  const File file(std::fopen(path.c_str(), "we"), std::fclose);
  if (file == nullptr) return FileError(errno);
  std::vector<char> piece(kPieceBytes);
  while (const la_ssize_t length = archive_read_data(tar, piece.data(), piece.size())) {
    if (length < 0) return NotABackup(ErrorOf(tar));
    if (std::fwrite(piece.data(), length, 1, file.get()) != 1) return FileError(errno);
  }
  return std::fflush(file.get()) == 0 ? OkStatus() : FileError(errno);
}

Status UnpackFiles(archive* tar, const std::string& directory) {
  std::string name;
  archive_entry* entry = nullptr;
  for (int result = 0; (result = archive_read_next_header(tar, &entry)) != ARCHIVE_EOF;) {
    if (result != ARCHIVE_OK) return NotABackup(ErrorOf(tar));
    name = archive_entry_pathname(entry) == nullptr ? "" : archive_entry_pathname(entry);
    if (!IsFileOfStore(name) || archive_entry_filetype(entry) != AE_IFREG) {
      return NotABackup("it holds " + Quoted(name));
    }
    RETURN_IF_ERROR(UnpackFile(tar, directory + "/" + name));
  }
  return name == StoreFolder::kVersionFile ? OkStatus() : NotABackup("it is cut short");
}

}  // namespace

Status PackStore(const std::string& directory, const ArchiveSink& sink) {
  Relay<ArchiveSink> relay{sink};
  const Archive tar(archive_write_new(), archive_write_free);
  archive_write_set_format_pax_restricted(tar.get());
  archive_write_set_bytes_per_block(tar.get(), kPieceBytes);
  archive_write_set_bytes_in_last_block(tar.get(), 1);
  if (archive_write_open(tar.get(), &relay, nullptr, Send, nullptr) != ARCHIVE_OK) {
    return CannotPack(tar.get());
  }
  // A failure also silences the sink, so that freeing the archive does not pad and close it.
  relay.status.Update(PackFiles(tar.get(), directory));
  return relay.status;
}

Status UnpackStore(const ArchiveSource& source, const std::string& directory) {
  std::error_code error;
  fs::create_directories(fs::path(directory) / kRocksFolder, error);
  if (error) return FileError(error.value());
  Relay<ArchiveSource> relay{source};
  const Archive tar(archive_read_new(), archive_read_free);
  archive_read_support_format_tar(tar.get());
  const bool opened = archive_read_open(tar.get(), &relay, nullptr, Receive, nullptr) == ARCHIVE_OK;
  relay.status.Update(opened ? UnpackFiles(tar.get(), directory) : NotABackup(ErrorOf(tar.get())));
  return relay.status;
}

ScopedFolder::~ScopedFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

}  // namespace cachereplay
