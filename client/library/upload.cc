// The streaming half of Client.
#include <sys/stat.h>

#include <cerrno>

#include <grpcpp/channel.h>

#include "base/names.h"
#include "base/text.h"
#include "cachereplay/v1/trace.grpc.pb.h"
#include "client/library/client.h"
#include "client/library/input_file.h"

namespace cachereplay {
namespace {

using Stub = v1::TraceService::Stub;
using Writer = grpc::ClientWriter<v1::UploadTraceRequest>;
// Returns false if the server stopped listening; its status then says why.
using Sender = std::function<StatusOr<bool>(Writer&)>;

template <typename Response>
using Method = std::unique_ptr<Writer> (Stub::*)(grpc::ClientContext*, Response*);

// The total size, or 0 if one of them is a pipe, which can be neither measured nor read twice.
StatusOr<uint64_t> TotalSize(const std::vector<std::string>& paths) {
  uint64_t total = 0;
  bool all_regular = true;
  for (const std::string& path : paths) {
    struct stat facts {};
    if (path != "-" && stat(path.c_str(), &facts) != 0) return CannotRead(path, errno);
    all_regular &= S_ISREG(facts.st_mode);
    total += facts.st_size;
  }
  return all_regular ? total : 0;
}

template <typename Response>
StatusOr<Response> Stream(Client& client, Method<Response> method, v1::UploadHeader header,
                          Client::Retry retry, const Sender& send) {
  header.set_require_end(true);
  if (header.request_id().empty()) header.set_request_id(UniqueName("request"));
  Stub stub(client.channel());
  Response response;
  RETURN_IF_ERROR(client.Call(retry, [&](grpc::ClientContext& context) -> grpc::Status {
    const std::unique_ptr<Writer> writer = (stub.*method)(&context, &response);
    v1::UploadTraceRequest message;
    *message.mutable_header() = header;
    const StatusOr<bool> sent = writer->Write(message) ? send(*writer) : false;
    if (!sent.ok()) {
      context.TryCancel();
      writer->Finish();
      return {static_cast<grpc::StatusCode>(sent.status().code()), MessageOf(sent.status())};
    }
    message.set_end(true);
    if (*sent && writer->Write(message)) writer->WritesDone();
    return writer->Finish();
  }));
  return response;
}

template <typename Response>
StatusOr<Response> StreamFiles(Client& client, Method<Response> method, v1::UploadHeader header,
                               const std::vector<std::string>& paths,
                               const Client::UploadProgress& progress) {
  ASSIGN_OR_RETURN(const uint64_t total, TotalSize(paths));
  const auto retry = total > 0 ? Client::Retry::kSafe : Client::Retry::kNever;
  return Stream(client, method, std::move(header), retry, [&](Writer& writer) -> StatusOr<bool> {
    uint64_t sent = 0;
    for (const std::string& path : paths) {
      v1::UploadTraceRequest message;
      message.set_file_name(path == "-" ? "standard input" : Printable(path));
      if (!writer.Write(message)) return false;
      InputFile file(path, client);
      while (file.Read(*message.mutable_data())) {
        if (!writer.Write(message)) return false;
        if (progress) progress(sent += message.data().size(), total);
      }
      RETURN_IF_ERROR(file.status());
    }
    return true;
  });
}

}  // namespace

StatusOr<v1::Trace> Client::UploadFiles(v1::UploadHeader header,
                                        const std::vector<std::string>& paths,
                                        const UploadProgress& progress) {
  return StreamFiles(*this, &Stub::UploadTrace, std::move(header), paths, progress);
}

StatusOr<v1::ReadingPreview> Client::PreviewFiles(v1::UploadHeader header,
                                                  const std::vector<std::string>& paths,
                                                  const UploadProgress& progress) {
  return StreamFiles(*this, &Stub::PreviewTrace, std::move(header), paths, progress);
}

StatusOr<v1::Trace> Client::UploadRequests(v1::UploadHeader header, const BatchFiller& fill) {
  return Stream(*this, &Stub::UploadTrace, std::move(header), Retry::kNever,
                [&](Writer& writer) -> StatusOr<bool> {
                  for (v1::UploadTraceRequest message;; message.mutable_batch()->Clear()) {
                    ASSIGN_OR_RETURN(const bool more, fill(*message.mutable_batch()));
                    if (!more) return true;
                    if (!writer.Write(message)) return false;
                  }
                });
}

}  // namespace cachereplay
