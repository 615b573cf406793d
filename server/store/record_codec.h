#pragma once

#include <string_view>

#include "base/status.h"

namespace cachereplay {

// Reads a protobuf message that the store holds.
template <typename Message>
StatusOr<Message> ParseRecord(std::string_view bytes) {
  Message message;
  if (message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return message;
  return Error(StatusCode::kDataLoss,
               "The store is damaged: a {} record is malformed. Restore it from a backup.",
               message.GetTypeName());
}

}  // namespace cachereplay
