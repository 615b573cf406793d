#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "server/index/spool_file.h"
#include "server/ingest/request_sink.h"

namespace cachereplay {

// Consecutive KeyedRequests, as columns.
struct KeyedColumns {
  size_t count;
  const uint64_t* tagged_key;  // Twice the key, plus 1 if it invalidates.
  const int64_t* time;
  const uint64_t* bytes;
  const uint64_t* size;
  const uint64_t* value_bits;
};

// Keeps an upload's runs on disk until all have come, then gives them back as one sequence.
class RunSpool final : public RequestSink {
 public:
  explicit RunSpool(const std::string& directory);
  ~RunSpool() override;

  Status StartRun() override;
  // A time before the latest of its run is counted and replaced by that one.
  Status Add(std::span<const KeyedRequest> requests) override;

  // By time if `by_time`, else run after run. At equal times, the run that began earlier goes
  // first, so that rotated logs join the same way in whatever order they are given.
  Status Merge(bool by_time, const std::function<Status(const KeyedColumns&)>& consume);

  uint64_t key_bound() const { return key_bound_; }  // Above every key.
  uint64_t backward_steps() const { return backward_steps_; }

 private:
  struct Chunk {
    SpoolFile::Piece piece;
    size_t count;
  };
  struct Run {
    int64_t first_time = 0;
    std::vector<Chunk> chunks;
  };
  struct Buffer;
  struct Cursor;

  Status Flush();
  Status Load(Cursor& cursor);

  SpoolFile file_;
  std::vector<Run> runs_;
  std::unique_ptr<Buffer> pending_;
  std::string packed_;
  int64_t logged_time_ = 0;
  int64_t held_time_ = 0;
  uint64_t key_bound_ = 0;
  uint64_t backward_steps_ = 0;
};

}  // namespace cachereplay
