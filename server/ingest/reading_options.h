#pragma once

#include "base/status.h"
#include "server/ingest/settings.h"

namespace cachereplay::v1 {
class ReadingOptions;
}

namespace cachereplay::ingest {

StatusOr<Settings> ParseReadingOptions(const v1::ReadingOptions& options);

}  // namespace cachereplay::ingest
