#pragma once

#include <stdexcept>
#include <string_view>
#include <utility>

#include <gtest/gtest.h>

#include "base/status.h"

namespace cachereplay {

// The value, or an exception that fails the test with the error's message.
template <typename T>
T Must(StatusOr<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

inline void Must(const Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

// For EXPECT_TRUE: the text holds `part`.
inline testing::AssertionResult Says(std::string_view text, std::string_view part) {
  if (text.find(part) != text.npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "\"" << part << "\" is not in:\n" << text;
}

// For EXPECT_TRUE: an error with this code, whose message holds `part`.
inline testing::AssertionResult Fails(const Status& status, std::string_view part,
                                      StatusCode code = StatusCode::kInvalidArgument) {
  if (status.code() != code) return testing::AssertionFailure() << "got " << status.ToString();
  return Says(MessageOf(status), part);
}

template <typename T>
testing::AssertionResult Fails(const StatusOr<T>& result, std::string_view part,
                               StatusCode code = StatusCode::kInvalidArgument) {
  return Fails(result.status(), part, code);
}

}  // namespace cachereplay
