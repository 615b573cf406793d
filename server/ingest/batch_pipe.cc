#include "server/ingest/batch_pipe.h"

#include <algorithm>
#include <span>

#include "base/trace.h"
#include "base/units.h"

namespace cachereplay::ingest {
namespace {

constexpr uint32_t kSeenWhole = UINT32_MAX;

Status TooManyKeys() {
  return Invalid("there are more than {} keys. Keep a share of them with --sample.",
                 FormatCount(kMostObjects));
}

}  // namespace

Status BatchPipe::Send() {
  RETURN_IF_ERROR(TakeBatch());
  task_.Start([this] { return PassOn(); });
  return OkStatus();
}

Status BatchPipe::Flush() {
  RETURN_IF_ERROR(TakeBatch());
  return sent_.requests.empty() ? OkStatus() : PassOn();
}

void BatchPipe::Clear(Batch& batch) {
  batch.keys.Clear();
  batch.requests.clear();
  batch.extents.clear();
  batch.starts_run = false;
}

Status BatchPipe::TakeBatch() {
  RETURN_IF_ERROR(task_.Wait());
  std::swap(filling_, sent_);
  Clear(filling_);
  return dictionary_->HasRoomForSpaces() ? OkStatus() : TooManyKeys();
}

Status BatchPipe::PassOn() {
  if (!dictionary_->Resolve(sent_.keys, sent_.requests)) return TooManyKeys();
  if (!sent_.extents.empty()) NoteExtents();
  if (sent_.starts_run) RETURN_IF_ERROR(sink_.StartRun());
  return sink_.Add(sent_.requests);
}

void BatchPipe::NoteExtents() {
  if (parts_.size() < dictionary_->size()) parts_.Grow(2 * dictionary_->size());
  for (size_t i = 0; i < sent_.extents.size(); ++i) {
    uint32_t& parts = parts_[sent_.requests[i].key];
    if (sent_.extents[i] == Extent::kWhole) parts = kSeenWhole;
    if (sent_.extents[i] == Extent::kPart && parts < kSeenWhole - 1) ++parts;
  }
}

uint64_t BatchPipe::RequestsForParts() const {
  uint64_t requests = 0;
  for (const uint32_t parts : parts_) requests += parts == kSeenWhole ? 0 : parts;
  return requests;
}

std::unique_ptr<KeyNames> BatchPipe::TakeNames() {
  dictionary_->Seal();
  return std::move(dictionary_);
}

}  // namespace cachereplay::ingest
