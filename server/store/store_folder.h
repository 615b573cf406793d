#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "base/status.h"

namespace cachereplay {

struct DatabaseOptions;

// A store's folder but for RocksDB's files: its lock, its format version and its reserve of space.
class StoreFolder {
 public:
  static constexpr char kVersionFile[] = "format-version";

  // UNAVAILABLE if another process has the lock. Changes nothing in a store of a newer format.
  static StatusOr<std::unique_ptr<StoreFolder>> Lock(const DatabaseOptions& options);
  StoreFolder(const StoreFolder&) = delete;
  StoreFolder& operator=(const StoreFolder&) = delete;
  ~StoreFolder();

  // Writes the version file if there is none.
  Status MarkVersion(bool sync) const;

  // Deleting a trace takes a write, so a full disk could never be emptied without space that is
  // held back for it. Keeping it is best effort.
  void KeepReserve() const;
  // Returns whether there was one.
  bool ReleaseReserve() const;

 private:
  StoreFolder(int descriptor, uint64_t reserve_bytes)
      : descriptor_(descriptor), reserve_bytes_(reserve_bytes) {}

  const int descriptor_;
  const uint64_t reserve_bytes_;
};

}  // namespace cachereplay
