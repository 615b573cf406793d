// Where each part of a trace's data lives among the bulk keys. docs/store.md describes it.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace cachereplay::layout {

// Requests in a stored block, and objects in a block of the object table.
inline constexpr uint64_t kBlockLength = 65'536;

constexpr uint64_t BlocksFor(uint64_t count) { return (count + kBlockLength - 1) / kBlockLength; }
constexpr uint64_t LengthOfBlock(uint64_t block, uint64_t count) {
  return count - block * kBlockLength < kBlockLength ? count - block * kBlockLength : kBlockLength;
}

// In the order that the indexer learns them, so that one table file can be written in one go.
enum class Section : char {
  kForward = 'a',
  kBackward = 'b',  // Written from the last block to the first.
  kObjects = 'c',
  kDigest = 'd',
};

// Within a block, columns are written in the order of their names.
struct Column {
  Section section;
  std::string_view name;
};

inline constexpr Column kId{Section::kForward, "id"};
inline constexpr Column kPrevious{Section::kForward, "previous"};
inline constexpr Column kTime{Section::kForward, "time"};
inline constexpr Column kBytes{Section::kBackward, "bytes"};
inline constexpr Column kNext{Section::kBackward, "next"};
inline constexpr Column kSize{Section::kBackward, "size"};
inline constexpr Column kObjectKey{Section::kObjects, "object.key"};
inline constexpr Column kObjectPopularity{Section::kObjects, "object.popularity"};
inline constexpr Column kObjectRequests{Section::kObjects, "object.requests"};
inline constexpr Column kObjectSize{Section::kObjects, "object.size"};
inline constexpr Column kObjectValue{Section::kObjects, "object.value"};
inline constexpr Column kDigest{Section::kDigest, "digest"};

// Sorts as the number does.
inline std::string BigEndian(uint64_t number) {
  std::string bytes(sizeof number, '\0');
  for (size_t i = bytes.size(); i-- > 0; number >>= 8) bytes[i] = static_cast<char>(number);
  return bytes;
}

// What follows the trace's id in a bulk key.
inline std::string KeyWithinTrace(const Column& column, uint64_t block) {
  std::string key(1, static_cast<char>(column.section));
  key += BigEndian(column.section == Section::kBackward ? ~block : block);
  key += column.name;
  return key;
}

}  // namespace cachereplay::layout
