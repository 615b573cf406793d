#include "server/rpc/service.h"

#include <grpcpp/server_context.h>

#include "base/text.h"

namespace cachereplay {

grpc::Status Serve(Backend& /*backend*/, grpc::ServerContext* context, const char* method,
                   CallKind /*kind*/, const std::function<Status(const StopCheck& stop)>& body) {
  // Metadata carries the message, and clients refuse more than 8 KiB of it, percent-encoded.
  constexpr size_t kLongestMessage = 2000;
  Status status;
  try {
    status = body(StopCheck([context] {
      return context->IsCancelled() ? absl::CancelledError("The call was cancelled.") : OkStatus();
    }));
  } catch (const std::bad_alloc&) {
    status =
        Error(StatusCode::kResourceExhausted, "The server ran out of memory. Try again later.");
  } catch (const std::exception& thrown) {
    status = Error(StatusCode::kInternal, "{} failed: {}", method, Printable(thrown.what()));
  }
  return {static_cast<grpc::StatusCode>(status.code()),
          MessageOf(status).substr(0, kLongestMessage)};
}

}  // namespace cachereplay
