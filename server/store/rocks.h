// One opening of RocksDB, with our settings. Only Database uses it.
#pragma once

#include <memory>
#include <string>

#include <rocksdb/db.h>

#include "server/store/database.h"

namespace cachereplay {

Status Translate(const rocksdb::Status& status);

struct RocksSettings {
  explicit RocksSettings(const DatabaseOptions& options);
  // For a table file of bulk data on its own, outside the database and its cache.
  rocksdb::Options ForLoneFile() const;

  std::string path;
  rocksdb::DBOptions shared;
  rocksdb::ColumnFamilyOptions catalogue;
  rocksdb::ColumnFamilyOptions bulk;
};

struct Rocks {
  enum class Mode { kReadWrite, kReadOnly };
  static StatusOr<std::unique_ptr<Rocks>> Open(const RocksSettings& settings, Mode mode);

  std::unique_ptr<rocksdb::DB> db;
  // Declared after the database, since they must go first.
  std::unique_ptr<rocksdb::ColumnFamilyHandle> catalogue;
  std::unique_ptr<rocksdb::ColumnFamilyHandle> bulk;
};

}  // namespace cachereplay
