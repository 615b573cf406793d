// Where reading ends and indexing begins. Readers and generators produce KeyedRequests; the
// indexer behind the sink merges them by time, fixes sizes, and numbers the objects.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "base/status.h"

namespace cachereplay {

// Stands for a key: equal keys have equal numbers. Dense enough to index an array by.
using KeyNumber = uint32_t;

struct KeyedRequest {
  KeyNumber key = 0;
  // A write or delete that ends the object's life, and is not itself a request.
  bool invalidates = false;
  // Nanoseconds: Unix time, or from any start. As logged, so it may run backwards.
  int64_t time = 0;
  uint64_t bytes = 0;  // As logged for this request.
  uint64_t size = 0;   // The object's size as seen here; `bytes` if the log has no other.
  double value = 1;    // Finite and not negative.
};

class RequestSink {
 public:
  virtual ~RequestSink() = default;
  // Starts a run of requests that keeps its own order: one file. Runs are merged by time.
  virtual Status StartRun() = 0;
  virtual Status Add(std::span<const KeyedRequest> requests) = 0;
};

// Which fields of the requests mean something. The same for all runs of a trace.
struct RequestFields {
  bool times = false;
  bool sizes = false;
  bool values = false;
};

class KeyNames {
 public:
  virtual ~KeyNames() = default;
  // Appends the key's bytes as a user would know them.
  virtual void AppendName(KeyNumber key, std::string& out) const = 0;
  // The probability that a generator drew the key with; 0 for every key of a recorded trace.
  virtual double Popularity(KeyNumber /*key*/) const { return 0; }
};

}  // namespace cachereplay
