#include "server/rpc/upload_stream.h"

#include <chrono>
#include <thread>

namespace cachereplay {
namespace {

using Message = v1::UploadTraceRequest;

Status OutOfOrder() {
  return Invalid(
      "The upload's messages are out of order. Send one header, then either files or batches.");
}

}  // namespace

StatusOr<UploadStream::Part> UploadStream::Peek() {
  if (!taken_) return message_.part_case();
  // A read fails both at the end and on bytes that do not parse, but only parsing clears this.
  message_.set_end(true);
  if (!read_(&message_)) {
    if (!message_.has_end()) {
      return Invalid(
          "A message of the upload is malformed, and nothing was stored. Check that its text is "
          "UTF-8.");
    }
    // gRPC reports a broken stream as a closed one, and only just afterwards as cancelled.
    if (!require_end_) std::this_thread::sleep_for(std::chrono::milliseconds(20));
    RETURN_IF_ERROR(stop_());
    if (require_end_) {
      return Invalid("The upload broke off before its end, and nothing was stored. Send it again.");
    }
  } else if (Message more; message_.has_end() && read_(&more)) {
    return OutOfOrder();
  }
  RETURN_IF_ERROR(stop_());
  taken_ = false;
  return message_.part_case();
}

StatusOr<v1::UploadHeader> UploadStream::ReadHeader() {
  ASSIGN_OR_RETURN(const Part part, Peek());
  if (part != Message::kHeader) {
    return Invalid("The upload has no header. Send one as its first message.");
  }
  if (message_.header().preview_size() < 0) {
    return Invalid("preview_size is {}. Give a positive number, or 0 for the default.",
                   message_.header().preview_size());
  }
  taken_ = true;
  require_end_ = message_.header().require_end();
  return message_.header();
}

StatusOr<bool> UploadStream::HasBatches() {
  ASSIGN_OR_RETURN(const Part part, Peek());
  return part == Message::kBatch;
}

StatusOr<std::optional<std::string>> UploadStream::NextFile() {
  ASSIGN_OR_RETURN(const Part part, Peek());
  if (part == Message::kEnd) return std::nullopt;
  if (part == Message::kData) return "upload";
  if (part != Message::kFileName) return OutOfOrder();
  taken_ = true;
  return message_.file_name();
}

StatusOr<std::string_view> UploadStream::NextPiece() {
  while (true) {
    ASSIGN_OR_RETURN(const Part part, Peek());
    if (part != Message::kData) return std::string_view();
    taken_ = true;
    if (!message_.data().empty()) return message_.data();
  }
}

StatusOr<const v1::RequestBatch*> UploadStream::NextBatch() {
  ASSIGN_OR_RETURN(const Part part, Peek());
  if (part == Message::kEnd) return nullptr;
  if (part != Message::kBatch) return OutOfOrder();
  taken_ = true;
  return &message_.batch();
}

}  // namespace cachereplay
