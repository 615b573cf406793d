// An indexed trace as policies, bounds and meters see it: blocks of columns, read in order.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>

#include "base/flat_array.h"
#include "base/status.h"

namespace cachereplay {

// Dense: objects are numbered from 0 in the order of their first request.
using ObjectId = uint32_t;
inline constexpr ObjectId kNoObject = std::numeric_limits<ObjectId>::max();
// Leaves a few ids free for sentinels.
inline constexpr uint64_t kMostObjects = kNoObject - 1024;

// The index of a request in its trace. It can pass 2^32.
using Position = uint64_t;
inline constexpr Position kNever = std::numeric_limits<Position>::max();

// Whether `previous` is at or after `start`. kNever wraps to 0, and so is before every start.
constexpr bool IsSince(Position previous, Position start) { return previous + 1 > start; }

// The largest object: 256 TiB, so a size fits in 48 bits.
inline constexpr uint64_t kLargestSize = (uint64_t{1} << 48) - 1;

// A set of columns. Reading costs time, so ask only for those in use.
using Columns = unsigned;
inline constexpr Columns kIdColumn = 1 << 0;
inline constexpr Columns kSizeColumn = 1 << 1;
inline constexpr Columns kNextColumn = 1 << 2;
inline constexpr Columns kPreviousColumn = 1 << 3;
inline constexpr Columns kTimeColumn = 1 << 4;
inline constexpr Columns kBytesColumn = 1 << 5;
inline constexpr Columns kValueColumn = 1 << 6;
inline constexpr Columns kAllColumns = (1 << 7) - 1;

// Consecutive requests. A column that was not asked for must not be read.
struct RequestBlock {
  static constexpr size_t kMostRequests = 4096;
  // `id` goes on this far past `count`, with valid ids of no meaning, so a loop can prefetch.
  static constexpr size_t kPadding = 64;

  Position first = 0;  // Of request 0.
  size_t count = 0;    // From 1 to kMostRequests.
  const ObjectId* id = nullptr;
  // The space that the object takes, in the capacity's unit: at least 1, and one size per object.
  const uint64_t* size = nullptr;
  const Position* next = nullptr;      // Of the object's next request, or kNever.
  const Position* previous = nullptr;  // Of its previous request, or kNever.
  // Nanoseconds since the first request, never falling. All 0 on a trace without a clock.
  const int64_t* time = nullptr;
  const uint64_t* bytes = nullptr;  // As logged for this request. All 0 without sizes.
  const double* value = nullptr;    // Of the object. All 1 without values.
};

class BlockReader {
 public:
  virtual ~BlockReader() = default;
  // The next block, valid until the next call. Null at the end, and also after a failure or a
  // cancellation, which Trace::status() then holds.
  virtual const RequestBlock* Next() = 0;
};

struct TraceShape {
  uint64_t requests = 0;
  uint64_t objects = 0;
  // Of the first request. Not 0 only where a test checks arithmetic past 2^32.
  Position first_position = 0;
  uint64_t total_size = 0;    // Of all objects, once each, in the unit of the size column.
  uint64_t largest_size = 1;  // 1 means that every size is 1.
  int64_t duration = 0;       // The time of the last request.
  bool has_times = false;
  bool has_values = false;

  Position end_position() const { return first_position + requests; }
};

// What is known of each object in advance, by id.
struct ObjectTable {
  FlatArray<uint64_t> requests;
  FlatArray<uint64_t> size;  // As in the size column.
  FlatArray<double> value;   // Empty without values.
  // The probability that a generator drew the object with. Empty for a recorded trace.
  FlatArray<double> popularity;
};

// For use by one thread. Readers must not outlive their trace.
class Trace {
 public:
  virtual ~Trace() = default;

  virtual const TraceShape& shape() const = 0;
  // A reader at the first request. Readers are independent, so one can run ahead of another.
  virtual std::unique_ptr<BlockReader> Read(Columns columns) = 0;
  // Loaded on the first call, and valid as long as the trace.
  virtual StatusOr<const ObjectTable*> Objects() = 0;
  // The first failure of any reader. Whoever reports a figure checks it first.
  virtual Status status() const = 0;
};

}  // namespace cachereplay
