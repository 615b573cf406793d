#pragma once

#include <functional>
#include <string>
#include <vector>

#include "server/ingest/request_sink.h"

namespace cachereplay {

// Writes one run of generated requests as a table that reads back to the same trace: a header, then
// whichever of time, key, size and value it has. Times must not be negative, nor keys need quotes.
class CsvSink final : public RequestSink {
 public:
  using Write = std::function<Status(const std::string& text)>;
  struct Totals {
    uint64_t objects = 0;
    uint64_t bytes = 0;
    uint64_t distinct_bytes = 0;
    int64_t last_time = 0;
  };

  CsvSink(RequestFields fields, const KeyNames& names, Write write);

  Status StartRun() override;
  Status Add(std::span<const KeyedRequest> requests) override;
  const Totals& totals() const { return totals_; }

 private:
  void Count(const KeyedRequest& request);

  const RequestFields fields_;
  const KeyNames& names_;
  const Write write_;
  std::string text_;
  std::vector<bool> seen_;  // By key.
  Totals totals_;
};

}  // namespace cachereplay
