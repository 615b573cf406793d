#include "server/store/maintenance.h"

#include "base/text.h"
#include "cachereplay/store/records.pb.h"
#include "cachereplay/v1/admin.pb.h"
#include "cachereplay/v1/replay.pb.h"

namespace cachereplay {
namespace {

using BlockVisitor = std::function<Status(std::string_view key, std::string_view bytes)>;

// Fails unless all that the record counts is there. The caller holds the trace.
Status VisitBlocks(Database& database, const store::TraceRecord& record, const StopCheck& stop,
                   const BlockVisitor& visit) {
  uint64_t found = 0;
  RETURN_IF_ERROR(
      database.ScanBulk(layout::BigEndian(record.id()),
                        [&](std::string_view key, std::string_view bytes) -> StatusOr<bool> {
                          RETURN_IF_ERROR(stop());
                          RETURN_IF_ERROR(visit(key, bytes));
                          found += key.size() + bytes.size();
                          return true;
                        }));
  if (found == record.summary().stored_bytes()) return OkStatus();
  return Error(StatusCode::kDataLoss,
               "It has {} of its {} bytes. Delete it, then upload it again or restore a backup.",
               found, record.summary().stored_bytes());
}

// What was deleted meanwhile is no damage. Other errors end the check.
Status Note(const Status& status, const char* kind, const std::string& name,
            v1::StoreReport& report) {
  if (absl::IsNotFound(status)) return OkStatus();
  if (!absl::IsDataLoss(status) && !absl::IsInternal(status)) return status;
  v1::StoreReport::Damage& damage = *report.add_damage();
  damage.set_kind(kind);
  damage.set_name(name);
  damage.set_error(Printable(MessageOf(status)));
  return OkStatus();
}

Status VerifyTrace(TraceStore& traces, const std::string& name, const StopCheck& stop,
                   v1::StoreReport& report) {
  ASSIGN_OR_RETURN(const auto trace, traces.Get(name));
  report.set_traces(report.traces() + 1);
  return VisitBlocks(traces.database(), trace->record(), stop,
                     [&](std::string_view, std::string_view bytes) {
                       report.set_bytes(report.bytes() + bytes.size());
                       return OkStatus();
                     });
}

Status VerifyReplay(const ReplayStore& replays, const v1::Replay& listed, v1::StoreReport& report) {
  ASSIGN_OR_RETURN(const v1::Replay replay, replays.Get(listed.name()));
  report.set_replays(report.replays() + 1);
  // Those of a temporary trace may be on their way out.
  if (replay.finished_cells() >= listed.finished_cells() || listed.trace().temporary()) {
    return OkStatus();
  }
  return Error(StatusCode::kDataLoss, "It has {} of its {} results. Run it again.",
               replay.finished_cells(), listed.finished_cells());
}

Status CopyTrace(Database& source, const store::TraceRecord& record, TraceStore& traces,
                 const StopCheck& stop) {
  const Status found = traces.Get(record.summary().name()).status();
  if (found.ok()) return TraceStore::NameTaken(record.summary().name());
  if (!absl::IsNotFound(found)) return found;
  const std::unique_ptr<TraceWriter> writer = traces.NewWriter();
  RETURN_IF_ERROR(VisitBlocks(
      source, record, stop,
      [&](std::string_view key, std::string_view bytes) { return writer->PutRaw(key, bytes); }));
  return writer->Publish(record).status();
}

StatusOr<bool> Record(const Status& copied, const std::string& name,
                      v1::RestoreSummary::Names& names) {
  if (!copied.ok() && !absl::IsAlreadyExists(copied)) return copied;
  *(copied.ok() ? names.add_restored() : names.add_kept()) = name;
  return true;
}

Status DamagedBackup(const Status& status) {
  if (status.ok() || absl::IsResourceExhausted(status) || absl::IsCancelled(status) ||
      absl::IsUnavailable(status) || absl::IsFailedPrecondition(status)) {
    return status;
  }
  const std::string message = MessageOf(status);
  return Invalid("The backup is damaged, and nothing was restored. Use another one. ({})",
                 message.substr(0, message.rfind(". ")));
}

}  // namespace

StatusOr<v1::StoreReport> VerifyStore(TraceStore& traces, const ReplayStore& replays,
                                      const StopCheck& stop) {
  v1::StoreReport report;
  Status catalogue = traces.database().VerifyCatalogue();
  catalogue.Update(traces.List("", [&](const store::TraceRecord& record) -> StatusOr<bool> {
    const std::string& name = record.summary().name();
    RETURN_IF_ERROR(Note(VerifyTrace(traces, name, stop, report), "trace", name, report));
    return true;
  }));
  catalogue.Update(replays.List("", [&](const v1::Replay& replay) -> StatusOr<bool> {
    RETURN_IF_ERROR(stop());
    RETURN_IF_ERROR(Note(VerifyReplay(replays, replay, report), "replay", replay.name(), report));
    return true;
  }));
  RETURN_IF_ERROR(Note(catalogue, "catalogue", "", report));
  return report;
}

StatusOr<v1::RestoreSummary> RestoreStore(const std::string& directory, TraceStore& traces,
                                          const ReplayImporter& import, const StopCheck& stop) {
  const auto source =
      Database::Open({.directory = directory, .must_exist = true, .disposable = true});
  RETURN_IF_ERROR(DamagedBackup(source.status()));
  const auto old_traces = TraceStore::Open(**source);
  RETURN_IF_ERROR(DamagedBackup(old_traces.status()));
  const ReplayStore old_replays(**source);
  ASSIGN_OR_RETURN(const v1::StoreReport report, VerifyStore(**old_traces, old_replays, stop));
  if (!report.damage().empty()) return DamagedBackup(absl::DataLossError(report.damage(0).error()));

  v1::RestoreSummary summary;
  RETURN_IF_ERROR((*old_traces)->List("", [&](const store::TraceRecord& record) -> StatusOr<bool> {
    if (record.summary().temporary()) return true;
    return Record(CopyTrace(**source, record, traces, stop), record.summary().name(),
                  *summary.mutable_traces());
  }));
  RETURN_IF_ERROR(old_replays.List("", [&](const v1::Replay& listed) -> StatusOr<bool> {
    if (listed.trace().temporary()) return true;
    RETURN_IF_ERROR(stop());
    ASSIGN_OR_RETURN(const v1::Replay replay, old_replays.Get(listed.name()));
    return Record(import(replay), replay.name(), *summary.mutable_replays());
  }));
  return summary;
}

}  // namespace cachereplay
