#include "server/store/database.h"

#include <atomic>
#include <cerrno>
#include <filesystem>
#include <mutex>
#include <shared_mutex>

#include <rocksdb/convenience.h>
#include <rocksdb/sst_file_reader.h>
#include <rocksdb/sst_file_writer.h>
#include <rocksdb/utilities/checkpoint.h>

#include "server/store/rocks.h"
#include "server/store/store_folder.h"

namespace cachereplay {
namespace {

namespace fs = std::filesystem;

using Operation = std::function<rocksdb::Status(Rocks&)>;

// A file that must reach the disk goes there as it is written, so that its last sync is short.
rocksdb::EnvOptions WritingOptions(bool sync) {
  rocksdb::EnvOptions options;
  options.bytes_per_sync = sync ? 8 << 20 : 0;
  return options;
}

// Unlike with std::shared_mutex alone, a steady stream of sharers cannot starve the others.
class FairSharedMutex {
 public:
  void lock() {
    const std::lock_guard turn(turnstile_);
    mutex_.lock();
  }
  void lock_shared() {
    const std::lock_guard turn(turnstile_);
    mutex_.lock_shared();
  }
  void unlock() { mutex_.unlock(); }
  void unlock_shared() { mutex_.unlock_shared(); }

 private:
  std::mutex turnstile_;
  std::shared_mutex mutex_;
};

}  // namespace

Status FileError(int error) {
  const std::string cause = std::generic_category().message(error);
  return Translate(error == ENOSPC ? rocksdb::Status::NoSpace() : rocksdb::Status::IOError(cause));
}

struct Blob::Pin {
  rocksdb::PinnableSlice slice;
};

Blob::Blob() : pin_(std::make_unique<Pin>()) {}
Blob::Blob(Blob&&) noexcept = default;
Blob& Blob::operator=(Blob&&) noexcept = default;
Blob::~Blob() = default;
std::string_view Blob::bytes() const { return pin_->slice.ToStringView(); }

struct Database::State {
  enum class Company { kShared, kAlone };

  Status Read(const Operation& operation) {
    const std::shared_lock lock(mutex);
    return rocks == nullptr ? health : Translate(operation(*rocks));
  }

  // After a failed write RocksDB refuses all others, so it is opened again. That also settles
  // whether the write reached the disk. The operation must be safe to repeat.
  Status Change(Company company, const Operation& operation) {
    if (company == Company::kShared) {
      const std::shared_lock lock(mutex);
      if (health.ok() && operation(*rocks).ok()) return OkStatus();
    }
    const std::lock_guard lock(mutex);
    if (company == Company::kAlone && health.ok() && operation(*rocks).ok()) return OkStatus();
    const auto attempt = [&] {
      Reopen();
      return health.ok() ? Translate(operation(*rocks)) : health;
    };
    Status status = attempt();
    if (absl::IsResourceExhausted(status) && folder->ReleaseReserve()) status = attempt();
    if (!status.ok() && health.ok()) Reopen();
    return status;
  }

  // While it cannot be written, the store can still be read.
  void Reopen() {
    rocks.reset();
    auto opened = Rocks::Open(settings, Rocks::Mode::kReadWrite);
    health = opened.status();
    if (!opened.ok()) opened = Rocks::Open(settings, Rocks::Mode::kReadOnly);
    if (opened.ok()) rocks = *std::move(opened);
  }

  const std::unique_ptr<StoreFolder> folder;
  const RocksSettings settings;
  const std::string scratch;
  const bool sync;
  std::atomic<uint64_t> files_made = 0;

  // Guards all below. Never held while a caller's code runs.
  FairSharedMutex mutex;
  std::unique_ptr<Rocks> rocks;  // Null only if `health` is an error.
  Status health;                 // Why `rocks` cannot be written.
};

class Database::TableFileWriter final : public BulkWriter {
 public:
  TableFileWriter(State& state, std::string path)
      : state_(state),
        path_(std::move(path)),
        writer_(WritingOptions(state.sync), state.settings.ForLoneFile(), nullptr,
                /*invalidate_page_cache=*/false),
        opened_(Translate(writer_.Open(path_))) {}
  ~TableFileWriter() override { state_.settings.shared.env->DeleteFile(path_); }

  Status Add(std::string_view key, std::string_view value) override {
    RETURN_IF_ERROR(opened_);
    return Translate(writer_.Put(key, value));
  }

  Status Commit() override {
    RETURN_IF_ERROR(opened_);
    rocksdb::ExternalSstFileInfo file;
    RETURN_IF_ERROR(Translate(writer_.Finish(&file)));
    rocksdb::IngestExternalFileOptions options;
    options.move_files = true;
    options.write_global_seqno = false;
    options.snapshot_consistency = false;
    // A file that overlapped another would land in a higher level, perhaps in the first, where
    // DropBulk cannot reach it.
    options.fail_if_not_bottommost_level = true;
    bool is_repeat = false;
    return state_.Change(State::Company::kShared, [&](Rocks& rocks) {
      // A failed attempt takes its file back, and may leave its entry in the manifest.
      if (std::exchange(is_repeat, true)) {
        const rocksdb::Slice first(file.smallest_key);
        const rocksdb::Slice last(file.largest_key);
        rocksdb::Status dropped =
            rocksdb::DeleteFilesInRange(rocks.db.get(), rocks.bulk.get(), &first, &last);
        if (!dropped.ok()) return dropped;
      }
      return rocks.db->IngestExternalFile(rocks.bulk.get(), {path_}, options);
    });
  }

 private:
  State& state_;
  const std::string path_;
  rocksdb::SstFileWriter writer_;
  const Status opened_;
};

Database::Database(std::unique_ptr<State> state) : state_(std::move(state)) {}
Database::~Database() = default;

StatusOr<std::unique_ptr<Database>> Database::Open(const DatabaseOptions& options) {
  ASSIGN_OR_RETURN(std::unique_ptr<StoreFolder> folder, StoreFolder::Lock(options));
  std::unique_ptr<State> state(new State{std::move(folder), RocksSettings(options),
                                         options.directory + "/rocksdb/scratch",
                                         !options.disposable});
  std::error_code ignored;
  fs::remove_all(state->scratch, ignored);  // First, since it may be what fills the disk.
  auto opened = Rocks::Open(state->settings, Rocks::Mode::kReadWrite);
  if (absl::IsResourceExhausted(opened.status()) && state->folder->ReleaseReserve()) {
    opened = Rocks::Open(state->settings, Rocks::Mode::kReadWrite);
  }
  ASSIGN_OR_RETURN(state->rocks, std::move(opened));
  RETURN_IF_ERROR(state->folder->MarkVersion(state->sync));
  RETURN_IF_ERROR(Translate(state->settings.shared.env->CreateDirIfMissing(state->scratch)));
  state->folder->KeepReserve();
  return std::unique_ptr<Database>(new Database(std::move(state)));
}

StatusOr<std::optional<std::string>> Database::Get(std::string_view key) const {
  std::optional<std::string> found;
  RETURN_IF_ERROR(state_->Read([&](Rocks& rocks) {
    const rocksdb::Status status = rocks.db->Get({}, key, &found.emplace());
    if (!status.ok()) found.reset();
    return status.IsNotFound() ? rocksdb::Status::OK() : status;
  }));
  return found;
}

// A page at a time, so that the visitor is free to write.
Status Database::Scan(std::string_view prefix, std::string_view after, const Visitor& visit) const {
  constexpr size_t kPageRecords = 128;
  std::string start(prefix);
  if (!after.empty()) start.append(after).push_back('\0');
  while (true) {
    std::vector<std::pair<std::string, std::string>> page;
    RETURN_IF_ERROR(state_->Read([&](Rocks& rocks) {
      rocksdb::ReadOptions options;
      options.fill_cache = false;
      const std::unique_ptr<rocksdb::Iterator> it(rocks.db->NewIterator(options));
      for (it->Seek(start);
           page.size() < kPageRecords && it->Valid() && it->key().starts_with(prefix); it->Next()) {
        page.emplace_back(it->key().ToString(), it->value().ToString());
      }
      return it->status();
    }));
    for (const auto& [key, value] : page) {
      ASSIGN_OR_RETURN(const bool go_on, visit(std::string_view(key).substr(prefix.size()), value));
      if (!go_on) return OkStatus();
    }
    if (page.size() < kPageRecords) return OkStatus();
    start = page.back().first + '\0';
  }
}

Status Database::Write(const std::vector<Change>& changes) {
  rocksdb::WriteBatch batch;
  for (const Change& change : changes) {
    RETURN_IF_ERROR(
        Translate(change.value ? batch.Put(change.key, *change.value) : batch.Delete(change.key)));
  }
  rocksdb::WriteOptions options;
  options.sync = state_->sync;
  return state_->Change(State::Company::kShared,
                        [&](Rocks& rocks) { return rocks.db->Write(options, &batch); });
}

std::unique_ptr<BulkWriter> Database::NewBulkWriter() {
  state_->folder->KeepReserve();
  return std::make_unique<TableFileWriter>(*state_, NewScratchPath() + ".sst");
}

Status Database::GetBulk(std::string_view key, Blob& blob) const {
  blob.pin_->slice.Reset();
  return state_->Read(
      [&](Rocks& rocks) { return rocks.db->Get({}, rocks.bulk.get(), key, &blob.pin_->slice); });
}

Status Database::ScanBulk(std::string_view prefix, const Visitor& visit) const {
  rocksdb::ColumnFamilyMetaData family;
  RETURN_IF_ERROR(state_->Read([&](Rocks& rocks) {
    rocks.db->GetColumnFamilyMetaData(rocks.bulk.get(), &family);
    return rocksdb::Status::OK();
  }));
  for (const rocksdb::SstFileMetaData& file : family.levels.back().files) {
    if (file.largestkey < prefix || file.smallestkey.substr(0, prefix.size()) > prefix) continue;
    rocksdb::SstFileReader reader(state_->settings.ForLoneFile());
    RETURN_IF_ERROR(Translate(reader.Open(file.directory + "/" + file.relative_filename)));
    const std::unique_ptr<rocksdb::Iterator> it(reader.NewIterator({}));
    for (it->Seek(prefix); it->Valid() && it->key().starts_with(prefix); it->Next()) {
      ASSIGN_OR_RETURN(const bool go_on, visit(it->key().ToStringView().substr(prefix.size()),
                                               it->value().ToStringView()));
      if (!go_on) return OkStatus();
    }
    RETURN_IF_ERROR(Translate(it->status()));
  }
  return OkStatus();
}

// A table file holds one writer's keys and sits in the last level, so deleting whole files deletes
// exactly the range. It runs alone because a read under way, of any trace, would keep the files on
// disk until RocksDB next tidies up.
Status Database::DropBulk(std::string_view begin, std::string_view end) {
  const rocksdb::Slice first(begin);
  const rocksdb::Slice last(end);
  return state_->Change(State::Company::kAlone, [&](Rocks& rocks) {
    return rocksdb::DeleteFilesInRange(rocks.db.get(), rocks.bulk.get(), &first, &last,
                                       /*include_end=*/false);
  });
}

Status Database::VerifyCatalogue() const {
  return state_->Read([&](Rocks& rocks) {
    rocksdb::ColumnFamilyMetaData family;
    rocks.db->GetColumnFamilyMetaData(rocks.catalogue.get(), &family);
    for (const rocksdb::LevelMetaData& level : family.levels) {
      for (const rocksdb::SstFileMetaData& file : level.files) {
        rocksdb::SstFileReader reader(state_->settings.ForLoneFile());
        const std::string path = file.directory + "/" + file.relative_filename;
        rocksdb::Status status = reader.Open(path);
        if (status.ok()) status = reader.VerifyChecksum();
        // A compaction may have replaced it meanwhile.
        if (!status.ok() && !status.IsPathNotFound()) return status;
      }
    }
    return rocksdb::Status::OK();
  });
}

// Alone, or a trace's record might get in without its data.
Status Database::Checkpoint(const std::string& directory) {
  RETURN_IF_ERROR(Translate(state_->settings.shared.env->CreateDirIfMissing(directory)));
  RETURN_IF_ERROR(state_->Change(State::Company::kAlone, [&](Rocks& rocks) {
    rocksdb::Checkpoint* made = nullptr;
    const rocksdb::Status status = rocksdb::Checkpoint::Create(rocks.db.get(), &made);
    const std::unique_ptr<rocksdb::Checkpoint> checkpoint(made);
    return status.ok() ? checkpoint->CreateCheckpoint(directory + "/rocksdb") : status;
  }));
  ASSIGN_OR_RETURN(const auto copy, StoreFolder::Lock({.directory = directory}));
  return copy->MarkVersion(/*sync=*/false);
}

const std::string& Database::scratch_directory() const { return state_->scratch; }

std::string Database::NewScratchPath() {
  return fmt::format("{}/{}", state_->scratch, ++state_->files_made);
}

}  // namespace cachereplay
