// What a program needs to tell one error from another. The API sends it as google.rpc.ErrorInfo.
#pragma once

#include <absl/strings/cord.h>

#include "base/status.h"

namespace cachereplay {

// The payload that holds the reason. Every other payload is an item of ErrorInfo.metadata.
inline constexpr char kReasonPayload[] = "reason";

// `reason` is UPPER_SNAKE_CASE, and never changes once released.
inline Status WithReason(Status status, const char* reason) {
  status.SetPayload(kReasonPayload, absl::Cord(reason));
  return status;
}

// "CAUSE, and the server's FLAG is LIMIT. REMEDY"
inline Status PastLimit(std::string_view cause, const char* flag, const std::string& limit,
                        std::string_view remedy) {
  Status status = Error(StatusCode::kResourceExhausted, "{}, and the server's {} is {}. {}", cause,
                        flag, limit, remedy);
  status.SetPayload("flag", absl::Cord(flag));
  status.SetPayload("limit", absl::Cord(limit));
  return WithReason(std::move(status), "LIMIT_REACHED");
}

}  // namespace cachereplay
