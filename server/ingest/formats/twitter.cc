// Twitter's Twemcache traces. An object's size is that of its key and its value together.
#include "server/ingest/text/table_parser.h"
#include "server/ingest/text/words.h"

namespace cachereplay::ingest {
namespace {

constexpr KnownColumn kColumns[] = {{"timestamp time", kTimeRole},
                                    {"key anonymizedkey", kKeyRole},
                                    {"keysize", kKeySizeRole},
                                    {"valuesize", kSizeRole},
                                    {"clientid"},
                                    {"op operation", kOperationRole},
                                    {"ttl", kTtlRole}};

bool IsTypical(const Cells& cells, const Record& /*record*/) {
  return ConsistsOf(cells[6], IsDigit);
}

constexpr KnownTable kKnown{
    .columns = kColumns, .is_typical = IsTypical, .key_may_hold_delimiters = true};

}  // namespace

extern const Format kTwitter{"twitter", "twr", MakeTableParser<kKnown>};

}  // namespace cachereplay::ingest
