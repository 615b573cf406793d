#include "server/store/database.h"

#include <atomic>
#include <filesystem>

#include <rocksdb/cache.h>
#include <rocksdb/convenience.h>
#include <rocksdb/db.h>
#include <rocksdb/sst_file_writer.h>
#include <rocksdb/table.h>

#include "base/text.h"
#include "base/units.h"

namespace cachereplay {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kVersionFile = "format-version";
constexpr const char* kBulkFamily = "bulk";

Status Translate(const rocksdb::Status& status) {
  if (status.ok()) return OkStatus();
  const std::string cause = Printable(status.ToString());
  if (status.IsNoSpace()) {
    return Error(StatusCode::kResourceExhausted,
                 "The store's disk is full. Delete traces or free some space, then try again.");
  }
  if (status.IsCorruption() || status.IsNotFound()) {
    return Error(StatusCode::kDataLoss,
                 "The store is damaged ({}). Delete the trace and upload it again.", cause);
  }
  return Error(StatusCode::kInternal, "The store failed ({}). Check its disk and permissions.",
               cause);
}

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

rocksdb::DBOptions SharedOptions() {
  rocksdb::DBOptions options;
  options.create_if_missing = true;
  options.create_missing_column_families = true;
  options.max_open_files = 512;
  options.max_file_opening_threads = 1;
  options.skip_stats_update_on_db_open = true;
  options.advise_random_on_open = false;
  options.allow_fallocate = false;
  options.info_log_level = rocksdb::WARN_LEVEL;
  options.keep_log_file_num = 2;
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;
  return options;
}

class TableFileWriter final : public BulkWriter {
 public:
  TableFileWriter(rocksdb::DB& db, rocksdb::ColumnFamilyHandle* family, std::string path)
      : db_(db),
        family_(family),
        path_(std::move(path)),
        writer_(rocksdb::EnvOptions(), db.GetOptions(family), family,
                /*invalidate_page_cache=*/false),
        opened_(Translate(writer_.Open(path_))) {}
  ~TableFileWriter() override {
    std::error_code ignored;
    fs::remove(path_, ignored);
  }

  Status Add(std::string_view key, std::string_view value) override {
    RETURN_IF_ERROR(opened_);
    return Translate(writer_.Put(key, value));
  }

  Status Commit() override {
    RETURN_IF_ERROR(opened_);
    RETURN_IF_ERROR(Translate(writer_.Finish()));
    rocksdb::IngestExternalFileOptions options;
    options.move_files = true;
    options.write_global_seqno = false;
    return Translate(db_.IngestExternalFile(family_, {path_}, options));
  }

 private:
  rocksdb::DB& db_;
  rocksdb::ColumnFamilyHandle* family_;
  const std::string path_;
  rocksdb::SstFileWriter writer_;
  const Status opened_;
};

Status ScanFamily(rocksdb::DB& db, rocksdb::ColumnFamilyHandle* family, std::string_view prefix,
                  std::string_view after, const Database::Visitor& visit) {
  rocksdb::ReadOptions options;
  options.fill_cache = false;
  const std::unique_ptr<rocksdb::Iterator> it(db.NewIterator(options, family));
  for (it->Seek(fmt::format("{}{}", prefix, after)); it->Valid() && it->key().starts_with(prefix);
       it->Next()) {
    const std::string_view rest = it->key().ToStringView().substr(prefix.size());
    if (!after.empty() && rest == after) continue;
    ASSIGN_OR_RETURN(const bool go_on, visit(rest, it->value().ToStringView()));
    if (!go_on) break;
  }
  return Translate(it->status());
}

// Reads the version without opening the database, which might alter one that we do not understand.
Status RefuseNewerFormat(const std::string& path, const std::string& directory) {
  std::string text;
  if (!rocksdb::ReadFileToString(rocksdb::Env::Default(), path, &text).ok()) return OkStatus();
  const auto version = ParseCount(Split(text, '\n')[0]);
  if (version && *version <= Database::kFormatVersion) return OkStatus();
  return Error(StatusCode::kFailedPrecondition,
               "The store in {} has format version {}, and this cachereplay reads up to {}. "
               "Upgrade cachereplay, or use another store.",
               Quoted(directory), Printable(Split(text, '\n')[0]), Database::kFormatVersion);
}

Status WriteVersionFile(const std::string& path) {
  rocksdb::Env* env = rocksdb::Env::Default();
  if (env->FileExists(path).ok()) return OkStatus();
  RETURN_IF_ERROR(Translate(rocksdb::WriteStringToFile(
      env, fmt::format("{}\n", Database::kFormatVersion), path + ".new", /*should_sync=*/true)));
  return Translate(env->RenameFile(path + ".new", path));
}

}  // namespace

struct Blob::Pin {
  rocksdb::PinnableSlice slice;
};

Blob::Blob() : pin_(std::make_unique<Pin>()) {}
Blob::Blob(Blob&&) noexcept = default;
Blob& Blob::operator=(Blob&&) noexcept = default;
Blob::~Blob() = default;
std::string_view Blob::bytes() const { return pin_->slice.ToStringView(); }

struct Database::State {
  std::unique_ptr<rocksdb::DB> db;
  // Declared after the database, since they must go first.
  std::unique_ptr<rocksdb::ColumnFamilyHandle> catalogue;
  std::unique_ptr<rocksdb::ColumnFamilyHandle> bulk;
  std::string scratch;
  std::atomic<uint64_t> files_made = 0;
};

Database::Database(std::unique_ptr<State> state) : state_(std::move(state)) {}
Database::~Database() = default;

StatusOr<std::unique_ptr<Database>> Database::Open(const DatabaseOptions& options) {
  const fs::path root = options.directory;
  const std::string version_path = root / kVersionFile;
  RETURN_IF_ERROR(RefuseNewerFormat(version_path, options.directory));
  std::error_code error;
  fs::create_directories(root, error);
  if (error) {
    return Invalid("Cannot use {} as a store: {}. Give a folder that you can write to.",
                   Quoted(options.directory), error.message());
  }

  std::vector<rocksdb::ColumnFamilyHandle*> families;
  rocksdb::DB* db = nullptr;
  const rocksdb::Status opened = rocksdb::DB::Open(
      SharedOptions(), root / "rocksdb",
      {{rocksdb::kDefaultColumnFamilyName, {}}, {kBulkFamily, BulkOptions(options.cache_bytes)}},
      &families, &db);
  if (opened.IsIOError() && opened.ToString().find("/LOCK") != std::string::npos &&
      opened.ToString().find("open") == std::string::npos) {
    return Error(StatusCode::kUnavailable,
                 "The store in {} is in use by another process. Wait for it, or share the store "
                 "through `cachereplay serve` and --server.",
                 Quoted(options.directory));
  }
  RETURN_IF_ERROR(Translate(opened));
  auto state = std::make_unique<State>();
  state->db.reset(db);
  state->catalogue.reset(families[0]);
  state->bulk.reset(families[1]);
  RETURN_IF_ERROR(WriteVersionFile(version_path));

  state->scratch = root / "rocksdb" / "scratch";
  fs::remove_all(state->scratch, error);
  RETURN_IF_ERROR(Translate(db->GetEnv()->CreateDirIfMissing(state->scratch)));
  return std::unique_ptr<Database>(new Database(std::move(state)));
}

StatusOr<std::optional<std::string>> Database::Get(std::string_view key) const {
  std::string value;
  const rocksdb::Status status = state_->db->Get({}, key, &value);
  if (status.IsNotFound()) return std::nullopt;
  RETURN_IF_ERROR(Translate(status));
  return value;
}

Status Database::Scan(std::string_view prefix, std::string_view after, const Visitor& visit) const {
  return ScanFamily(*state_->db, state_->catalogue.get(), prefix, after, visit);
}

Status Database::Write(const std::vector<Change>& changes) {
  rocksdb::WriteBatch batch;
  for (const Change& change : changes) {
    RETURN_IF_ERROR(
        Translate(change.value ? batch.Put(change.key, *change.value) : batch.Delete(change.key)));
  }
  rocksdb::WriteOptions options;
  options.sync = true;
  return Translate(state_->db->Write(options, &batch));
}

std::unique_ptr<BulkWriter> Database::NewBulkWriter() {
  return std::make_unique<TableFileWriter>(
      *state_->db, state_->bulk.get(),
      fmt::format("{}/{}.sst", state_->scratch, ++state_->files_made));
}

Status Database::GetBulk(std::string_view key, Blob& blob) const {
  blob.pin_->slice.Reset();
  return Translate(state_->db->Get({}, state_->bulk.get(), key, &blob.pin_->slice));
}

Status Database::ScanBulk(std::string_view prefix, const Visitor& visit) const {
  return ScanFamily(*state_->db, state_->bulk.get(), prefix, "", visit);
}

// A table file holds one writer's keys and overlaps no other, so it sits in the last level, and
// deleting whole files deletes exactly the range.
Status Database::DropBulk(std::string_view begin, std::string_view end) {
  const rocksdb::Slice first(begin);
  const rocksdb::Slice last(end);
  return Translate(rocksdb::DeleteFilesInRange(state_->db.get(), state_->bulk.get(), &first, &last,
                                               /*include_end=*/false));
}

const std::string& Database::scratch_directory() const { return state_->scratch; }

}  // namespace cachereplay
