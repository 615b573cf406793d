// Tencent's Cloud Block Storage traces, whose offsets and sizes count sectors.
#include "server/ingest/text/table_parser.h"

namespace cachereplay::ingest {
namespace {

constexpr KnownColumn kColumns[] = {{"timestamp", kTimeRole},
                                    {"offset", kSectorRole},
                                    {"size", kSectorsRole},
                                    {"iotype", kWriteFlagRole},
                                    {"volumeid", kVolumeRole}};

bool IsTypical(const Cells& /*cells*/, const Record& record) {
  return record.time >= kEarliestUnixTime;
}

constexpr KnownTable kKnown{.columns = kColumns, .is_typical = IsTypical};

}  // namespace

extern const Format kTencent{"tencent", "tencent-cbs", MakeTableParser<kKnown>};

}  // namespace cachereplay::ingest
