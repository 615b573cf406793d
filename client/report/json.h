#pragma once

#include <string>

namespace google::protobuf {
class Message;
}

namespace cachereplay {

enum class JsonLayout { kCompact, kIndented };

// Protobuf's JSON form, with the field names of the .proto and zero values kept.
std::string MessageJson(const google::protobuf::Message& message, JsonLayout layout);

}  // namespace cachereplay
