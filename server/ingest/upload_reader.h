#pragma once

#include <memory>
#include <string>

#include "server/ingest/bytes/byte_stream.h"
#include "server/ingest/request_builder.h"
#include "server/ingest/upload_source.h"

namespace cachereplay::ingest {

// Unpacks, decodes, detects and parses every file of an upload, and gives its records to `builder`.
Status ReadFiles(UploadSource& source, const Settings& settings, const StopCheck& stop,
                 Tally& tally, RequestBuilder& builder);

// Refuses an upload with too many unreadable lines, or without a request.
Status CheckResult(const Tally& tally);

}  // namespace cachereplay::ingest
