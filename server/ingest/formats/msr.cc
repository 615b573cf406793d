// The MSR Cambridge block traces. A volume is named as their files are: host, "_", disk number.
#include "server/ingest/text/table_parser.h"
#include "server/ingest/text/words.h"

namespace cachereplay::ingest {
namespace {

constexpr KnownColumn kColumns[] = {{"timestamp", kTimeRole},
                                    {"hostname", kHostRole},
                                    {"disknumber", kVolumeRole},
                                    {"type", kOperationRole},
                                    {"offset", kOffsetRole},
                                    {"size", kSizeRole},
                                    {"responsetime", kNoRole, /*optional=*/true}};

bool IsTypical(const Cells& cells, const Record& /*record*/) {
  return ConsistsOf(cells[2], IsDigit) && IsOneOf(cells[3], "read write");
}

constexpr KnownTable kKnown{.columns = kColumns, .time_unit = kTick, .is_typical = IsTypical};

}  // namespace

extern const Format kMsr{"msr", "", MakeTableParser<kKnown>};

}  // namespace cachereplay::ingest
