#include "server/store/rocks.h"

#include <rocksdb/cache.h>
#include <rocksdb/listener.h>
#include <rocksdb/table.h>

#include "base/reason.h"
#include "base/text.h"

namespace cachereplay {
namespace {

rocksdb::ColumnFamilyOptions BulkOptions(uint64_t cache_bytes) {
  rocksdb::BlockBasedTableOptions table;
  table.checksum = rocksdb::kXXH3;
  table.no_block_cache = cache_bytes == 0;
  if (cache_bytes > 0) table.block_cache = rocksdb::NewLRUCache(cache_bytes, 2);
  rocksdb::ColumnFamilyOptions options;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  options.compression = rocksdb::kNoCompression;  // The values are packed already.
  options.disable_auto_compactions = true;
  return options;
}

// Database recovers from a failed write by opening RocksDB again, which works for every kind of
// failure and at once. RocksDB's own attempts, on a timer, would only race with that.
class NoAutomaticRecovery final : public rocksdb::EventListener {
  void OnErrorRecoveryBegin(rocksdb::BackgroundErrorReason /*reason*/, rocksdb::Status /*error*/,
                            bool* recover) override {
    *recover = false;
  }
};

// RocksDB's own diary aborts the process on a full disk where assertions are on, as in Debian.
// Every failure reaches us as a status anyway.
class NoDiary final : public rocksdb::Logger {
 public:
  NoDiary() : Logger(rocksdb::FATAL_LEVEL) {}
  using Logger::Logv;
  void Logv(const char* /*format*/, va_list /*arguments*/) override {}
};

bool Mentions(const rocksdb::Status& status, std::string_view part) {
  return status.ToString().find(part) != std::string::npos;
}

}  // namespace

Status Translate(const rocksdb::Status& status) {
  if (status.ok()) return OkStatus();
  if (status.IsNoSpace() || (status.IsIOError() && Mentions(status, "quota exceeded"))) {
    return WithReason(
        Error(StatusCode::kResourceExhausted,
              "The store's disk is full. Delete traces or free some space, then try again."),
        "DISK_FULL");
  }
  const std::string cause = Printable(status.ToString());
  if (status.IsCorruption() || status.IsNotFound() || status.IsPathNotFound()) {
    return Error(StatusCode::kDataLoss,
                 "The store is damaged ({}). Delete the trace that `cachereplay verify` names and "
                 "upload it again, or restore a backup.",
                 cause);
  }
  return Error(StatusCode::kInternal, "The store failed ({}). Check its disk and permissions.",
               cause);
}

RocksSettings::RocksSettings(const DatabaseOptions& options)
    : path(options.directory + "/rocksdb"), bulk(BulkOptions(options.cache_bytes)) {
  if (options.env != nullptr) shared.env = options.env;
  shared.create_if_missing = !options.must_exist;
  shared.create_missing_column_families = !options.must_exist;
  // The default would drop, without a word, all that follows a damaged record of the log.
  shared.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  shared.listeners.push_back(std::make_shared<NoAutomaticRecovery>());
  shared.max_bgerror_resume_count = 0;
  shared.db_host_id = "";  // Backups travel.
  shared.max_open_files = 512;
  shared.max_file_opening_threads = 1;
  shared.max_manifest_file_size = 16 << 20;
  shared.skip_stats_update_on_db_open = true;
  shared.advise_random_on_open = false;
  shared.allow_fallocate = false;
  shared.info_log = std::make_shared<NoDiary>();
  shared.stats_dump_period_sec = 0;
  shared.stats_persist_period_sec = 0;
  // Small, so that the log can be turned into a table within the reserve of a full disk.
  catalogue.write_buffer_size = 2 << 20;
}

rocksdb::Options RocksSettings::ForLoneFile() const { return {shared, BulkOptions(0)}; }

StatusOr<std::unique_ptr<Rocks>> Rocks::Open(const RocksSettings& settings, Mode mode) {
  const std::vector<rocksdb::ColumnFamilyDescriptor> wanted = {
      {rocksdb::kDefaultColumnFamilyName, settings.catalogue}, {"bulk", settings.bulk}};
  std::vector<rocksdb::ColumnFamilyHandle*> families;
  rocksdb::DB* db = nullptr;
  rocksdb::DBOptions options = settings.shared;
  const auto open = [&] {
    return mode == Mode::kReadOnly
               ? rocksdb::DB::OpenForReadOnly(options, settings.path, wanted, &families, &db)
               : rocksdb::DB::Open(options, settings.path, wanted, &families, &db);
  };
  rocksdb::Status opened = open();
  const bool names_a_table = Mentions(opened, ".sst") || Mentions(opened, ".ldb");
  if ((opened.IsCorruption() || opened.IsPathNotFound()) && names_a_table) {
    // One trace's lost or cut file must not lock away the others. Reading it still fails.
    options.paranoid_checks = false;
    opened = open();
  }
  RETURN_IF_ERROR(Translate(opened));
  auto rocks = std::make_unique<Rocks>();
  rocks->db.reset(db);
  rocks->catalogue.reset(families[0]);
  rocks->bulk.reset(families[1]);
  return rocks;
}

}  // namespace cachereplay
