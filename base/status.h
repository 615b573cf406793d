// Errors are returned, never thrown. A message names the cause, then the remedy.
#pragma once

#include <string>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/core.h>

namespace cachereplay {

using absl::OkStatus;
using absl::Status;
using absl::StatusCode;
using absl::StatusOr;

template <typename... Args>
Status Error(StatusCode code, fmt::format_string<Args...> format, Args&&... args) {
  return {code, fmt::format(format, std::forward<Args>(args)...)};
}

// The caller's mistake or bad input: exit code 2 on the command line.
template <typename... Args>
Status Invalid(fmt::format_string<Args...> format, Args&&... args) {
  return Error(StatusCode::kInvalidArgument, format, std::forward<Args>(args)...);
}

inline std::string MessageOf(const Status& status) { return std::string(status.message()); }

// The same error with "context: " before its message.
inline Status Within(std::string_view context, const Status& status) {
  return status.ok() ? status : Error(status.code(), "{}: {}", context, MessageOf(status));
}

}  // namespace cachereplay

#define RETURN_IF_ERROR(expression)                                              \
  do {                                                                           \
    if (::absl::Status failure_ = (expression); !failure_.ok()) return failure_; \
  } while (false)

#define CACHEREPLAY_JOIN_(a, b) a##b
#define CACHEREPLAY_JOIN(a, b) CACHEREPLAY_JOIN_(a, b)
#define CACHEREPLAY_ASSIGN_OR_RETURN_(result, target, ...) \
  auto result = (__VA_ARGS__);                             \
  if (!result.ok()) return result.status();                \
  target = *std::move(result)
#define ASSIGN_OR_RETURN(target, ...) \
  CACHEREPLAY_ASSIGN_OR_RETURN_(CACHEREPLAY_JOIN(result_, __LINE__), target, __VA_ARGS__)
