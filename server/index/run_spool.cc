#include "server/index/run_spool.h"

#include <algorithm>
#include <array>
#include <bit>
#include <limits>
#include <queue>

#include "server/store/packing.h"

namespace cachereplay {
namespace {

constexpr size_t kChunkLength = 4096;

// A cache line longer than it need be, so that the columns do not share cache sets.
template <typename T>
using ChunkColumn = std::array<T, kChunkLength + 8>;

}  // namespace

struct RunSpool::Buffer {
  std::array<uint64_t*, 4> Numbers() {
    return {tagged_key.data(), bytes.data(), size.data(), value_bits.data()};
  }

  size_t count = 0;
  alignas(64) ChunkColumn<uint64_t> tagged_key;
  ChunkColumn<int64_t> time;
  ChunkColumn<uint64_t> bytes;
  ChunkColumn<uint64_t> size;
  ChunkColumn<uint64_t> value_bits;
};

// A run's place in the merge. It has a buffer only from its first request to its last.
struct RunSpool::Cursor {
  const Run* run;
  size_t next_chunk = 0;
  size_t index = 0;
  std::unique_ptr<Buffer> buffer;
};

RunSpool::RunSpool(const std::string& directory)
    : file_(directory), pending_(std::make_unique<Buffer>()) {}

RunSpool::~RunSpool() = default;

Status RunSpool::StartRun() {
  RETURN_IF_ERROR(Flush());
  runs_.emplace_back();
  logged_time_ = held_time_ = std::numeric_limits<int64_t>::min();
  return OkStatus();
}

Status RunSpool::Add(std::span<const KeyedRequest> requests) {
  if (runs_.empty()) RETURN_IF_ERROR(StartRun());
  Buffer& buffer = *pending_;
  while (!requests.empty()) {
    const size_t count = std::min(requests.size(), kChunkLength - buffer.count);
    int64_t logged = logged_time_;
    int64_t held = held_time_;
    uint64_t backward = 0;
    KeyNumber largest_key = 0;
    for (size_t i = 0, at = buffer.count; i < count; ++i, ++at) {
      const KeyedRequest request = requests[i];
      backward += request.time < logged;
      logged = request.time;
      largest_key = std::max(largest_key, request.key);
      buffer.tagged_key[at] = uint64_t{request.key} * 2 + request.invalidates;
      buffer.time[at] = held = std::max(held, request.time);
      buffer.bytes[at] = request.bytes;
      buffer.size[at] = request.size ^ request.bytes;  // Mostly 0, which packs to nothing.
      buffer.value_bits[at] = std::bit_cast<uint64_t>(request.value);
    }
    logged_time_ = logged;
    held_time_ = held;
    backward_steps_ += backward;
    key_bound_ = std::max(key_bound_, uint64_t{largest_key} + 1);
    buffer.count += count;
    requests = requests.subspan(count);
    if (buffer.count == kChunkLength) RETURN_IF_ERROR(Flush());
  }
  return OkStatus();
}

Status RunSpool::Flush() {
  const size_t count = std::exchange(pending_->count, 0);
  if (count == 0) return OkStatus();
  packed_.clear();
  for (const uint64_t* column : pending_->Numbers()) Pack({column, count}, packed_);
  PackRising({pending_->time.data(), count}, packed_);
  ASSIGN_OR_RETURN(const SpoolFile::Piece piece, file_.Append(packed_));
  Run& run = runs_.back();
  if (run.chunks.empty()) run.first_time = pending_->time[0];
  run.chunks.push_back({piece, count});
  return OkStatus();
}

// Leaves the cursor without a buffer at the end of its run.
Status RunSpool::Load(Cursor& cursor) {
  if (cursor.next_chunk == cursor.run->chunks.size()) {
    cursor.buffer.reset();
    return OkStatus();
  }
  const Chunk& chunk = cursor.run->chunks[cursor.next_chunk++];
  if (cursor.buffer == nullptr) cursor.buffer = std::make_unique<Buffer>();
  Buffer& buffer = *cursor.buffer;
  RETURN_IF_ERROR(file_.Take(chunk.piece, packed_));
  Unpacker unpacker(packed_);
  for (uint64_t* column : buffer.Numbers()) {
    if (!unpacker.Read(chunk.count, column)) return SpoolFile::Garbled();
  }
  if (!RisingUnpacker(unpacker.rest()).Read(chunk.count, buffer.time.data())) {
    return SpoolFile::Garbled();
  }
  for (size_t i = 0; i < kChunkLength; ++i) buffer.size[i] ^= buffer.bytes[i];
  buffer.count = chunk.count;
  cursor.index = 0;
  return OkStatus();
}

Status RunSpool::Merge(bool by_time, const std::function<Status(const KeyedColumns&)>& consume) {
  RETURN_IF_ERROR(Flush());
  if (by_time) {
    std::stable_sort(runs_.begin(), runs_.end(),
                     [](const Run& a, const Run& b) { return a.first_time < b.first_time; });
  }
  using Turn = std::pair<int64_t, size_t>;  // A run's next time, and its number.
  std::priority_queue<Turn, std::vector<Turn>, std::greater<>> turns;
  std::vector<Cursor> cursors;
  for (const Run& run : runs_) {
    if (run.chunks.empty()) continue;
    turns.emplace(by_time ? run.first_time : 0, cursors.size());
    cursors.push_back({.run = &run});
  }
  while (!turns.empty()) {
    const size_t number = turns.top().second;
    turns.pop();
    Cursor& cursor = cursors[number];
    if (cursor.buffer == nullptr) RETURN_IF_ERROR(Load(cursor));
    const Buffer& buffer = *cursor.buffer;
    const size_t begin = cursor.index;
    size_t& end = cursor.index;
    if (!by_time || turns.empty()) end = buffer.count;
    while (end < buffer.count && Turn(buffer.time[end], number) < turns.top()) ++end;
    RETURN_IF_ERROR(
        consume({end - begin, &buffer.tagged_key[begin], &buffer.time[begin], &buffer.bytes[begin],
                 &buffer.size[begin], &buffer.value_bits[begin]}));
    if (end == buffer.count) RETURN_IF_ERROR(Load(cursor));
    if (cursor.buffer != nullptr) turns.emplace(by_time ? buffer.time[cursor.index] : 0, number);
  }
  return OkStatus();
}

}  // namespace cachereplay
