#pragma once

#include <functional>

#include "cachereplay/v1/trace.pb.h"
#include "server/ingest/read_upload.h"

namespace cachereplay {

// The messages of an upload, as files or as batches.
class UploadStream final : public UploadSource, public BatchSource {
 public:
  // `read` returns false when the stream has closed.
  UploadStream(std::function<bool(v1::UploadTraceRequest*)> read, StopCheck stop)
      : read_(std::move(read)), stop_(std::move(stop)) {}

  // Call these two first, in this order.
  StatusOr<v1::UploadHeader> ReadHeader();
  StatusOr<bool> HasBatches();

  StatusOr<std::optional<std::string>> NextFile() override;
  StatusOr<std::string_view> NextPiece() override;
  StatusOr<const v1::RequestBatch*> NextBatch() override;

 private:
  using Part = v1::UploadTraceRequest::PartCase;

  // The kind of the next message, which stays in message_ until it is taken. kEnd from the end on.
  StatusOr<Part> Peek();

  std::function<bool(v1::UploadTraceRequest*)> read_;
  StopCheck stop_;
  v1::UploadTraceRequest message_;
  bool taken_ = true;
  bool require_end_ = false;
};

}  // namespace cachereplay
