// From the bytes of files, or from streamed requests, to KeyedRequests.
#pragma once

#include <cstddef>
#include <memory>

#include "base/status.h"
#include "base/stop_check.h"
#include "server/ingest/request_sink.h"
#include "server/ingest/upload_source.h"

namespace cachereplay {

namespace v1 {
class ReadingOptions;
class ReadingPreview;
class ReadingReport;
class RequestBatch;
}  // namespace v1

// Whoever receives one includes cachereplay/v1/reading.pb.h.
struct Reading {
  std::unique_ptr<v1::ReadingReport> report;
  RequestFields fields;
  // Knows every key that the sink was given. Keys are numbered from 0 as they first appear.
  std::unique_ptr<KeyNames> names;
};

// Checks all that can be checked without the input, except `size_rule`, which is the indexer's.
Status CheckReadingOptions(const v1::ReadingOptions& options);

// Starts a run for each file or archive member that has requests. Success means that at least one
// request reached the sink, that no size is above kLargestSize, and that `bytes` and `size` are 0
// where a trace has none. After a failure, discard what the sink got. The sink is called from the
// calling thread.
StatusOr<Reading> ReadUpload(UploadSource& source, const v1::ReadingOptions& options,
                             RequestSink& sink, const StopCheck& stop);

class BatchSource {
 public:
  virtual ~BatchSource() = default;
  // The next batch, valid until the next call. Null after the last.
  virtual StatusOr<const v1::RequestBatch*> NextBatch() = 0;
};

// As ReadUpload(), for one run of requests that a program streams. Any bad request fails it.
StatusOr<Reading> ReadBatches(BatchSource& source, const v1::ReadingOptions& options,
                              RequestSink& sink, const StopCheck& stop);

// Reads the whole upload, so that it fails where ReadUpload() would, and keeps only the first
// `most_requests` requests.
StatusOr<v1::ReadingPreview> PreviewUpload(UploadSource& source, const v1::ReadingOptions& options,
                                           size_t most_requests, const StopCheck& stop);

}  // namespace cachereplay
