// Alibaba's block traces of 2020.
#include "server/ingest/text/table_parser.h"

namespace cachereplay::ingest {
namespace {

constexpr KnownColumn kColumns[] = {{"deviceid", kVolumeRole},
                                    {"opcode", kOperationRole},
                                    {"offset", kOffsetRole},
                                    {"length", kSizeRole},
                                    {"timestamp", kTimeRole}};

bool IsTypical(const Cells& cells, const Record& /*record*/) { return cells[1].size() == 1; }

constexpr KnownTable kKnown{
    .columns = kColumns, .time_unit = kMicrosecond, .is_typical = IsTypical};

}  // namespace

extern const Format kAlibaba{"alibaba", "", MakeTableParser<kKnown>};

}  // namespace cachereplay::ingest
