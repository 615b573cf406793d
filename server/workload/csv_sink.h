#pragma once

#include <functional>
#include <string>

#include "server/ingest/request_sink.h"

namespace cachereplay {

// Writes one run of generated requests as a table that reads back to the same trace: a header, then
// whichever of time, key, size and value it has. Times must not be negative, nor keys need quotes.
class CsvSink final : public RequestSink {
 public:
  using Write = std::function<Status(const std::string& text)>;

  CsvSink(RequestFields fields, const KeyNames& names, Write write);

  Status StartRun() override;
  Status Add(std::span<const KeyedRequest> requests) override;

 private:
  const RequestFields fields_;
  const KeyNames& names_;
  const Write write_;
  std::string text_;
};

}  // namespace cachereplay
