// RocksDB behind a narrow interface: a catalogue of small records, and bulk data that is written
// once, as whole table files, and so is never compacted.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace rocksdb {
class Env;
}

namespace cachereplay {

struct DatabaseOptions {
  std::string directory;
  // Memory for keeping bulk data between reads. With 0, only the kernel's page cache does.
  uint64_t cache_bytes = 0;
  // Disk space to hold back, so that a full store can still record that a trace is deleted.
  uint64_t reserve_bytes = 0;
  bool must_exist = false;
  // It need not survive a crash, so writes do not wait for the disk.
  bool disposable = false;
  // Stands in for the file system in tests.
  rocksdb::Env* env = nullptr;
};

// The error for an errno from a file in the store.
Status FileError(int error);

// A value of bulk data, read without a copy.
class Blob {
 public:
  Blob();
  Blob(Blob&&) noexcept;
  Blob& operator=(Blob&&) noexcept;
  ~Blob();

  std::string_view bytes() const;

 private:
  friend class Database;
  struct Pin;
  std::unique_ptr<Pin> pin_;
};

// Collects bulk data. Nothing of it shows before Commit, and nothing stays without it.
class BulkWriter {
 public:
  virtual ~BulkWriter() = default;
  // Keys must rise.
  virtual Status Add(std::string_view key, std::string_view value) = 0;
  virtual Status Commit() = 0;
};

// Safe for many threads. A failed checksum is DATA_LOSS, and a full disk RESOURCE_EXHAUSTED.
// Reads go on while the disk is full, and writes as soon as it no longer is.
class Database {
 public:
  static constexpr uint64_t kFormatVersion = 1;

  // Sets a record, or with no value deletes it.
  struct Change {
    std::string key;
    std::optional<std::string> value;
  };
  // Returns whether to go on.
  using Visitor = std::function<StatusOr<bool>(std::string_view key, std::string_view value)>;

  // Creates the store if there is none. UNAVAILABLE if another process has it open.
  static StatusOr<std::unique_ptr<Database>> Open(const DatabaseOptions& options);
  ~Database();

  StatusOr<std::optional<std::string>> Get(std::string_view key) const;
  // Visits in order the records whose keys start with `prefix` and whose rest sorts after `after`.
  // The visitor gets the keys without the prefix, and may write. A scan is no snapshot.
  Status Scan(std::string_view prefix, std::string_view after, const Visitor& visit) const;
  // All or nothing, and on disk when it returns. After an error, Get tells which it was.
  Status Write(const std::vector<Change>& changes);

  std::unique_ptr<BulkWriter> NewBulkWriter();
  // A missing key is DATA_LOSS: callers ask only for what the catalogue says is there.
  Status GetBulk(std::string_view key, Blob& blob) const;
  // As Scan, from the start of the prefix. Reads the disk, never the cache. The keys must not be
  // dropped meanwhile.
  Status ScanBulk(std::string_view prefix, const Visitor& visit) const;
  // Deletes the keys from `begin` up to `end`, and frees their space.
  Status DropBulk(std::string_view begin, std::string_view end);

  // Checks the catalogue's table files against their checksums.
  Status VerifyCatalogue() const;
  // Makes a new store in `directory` that holds what this one does now. Its table files are hard
  // links if it is on the same disk.
  Status Checkpoint(const std::string& directory);

  // For temporary files, on the store's own disk. Emptied when the store is opened.
  const std::string& scratch_directory() const;
  // A name in that folder that nothing else uses.
  std::string NewScratchPath();

 private:
  struct State;
  class TableFileWriter;
  explicit Database(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace cachereplay
