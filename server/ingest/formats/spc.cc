// The Storage Performance Council's format, which the UMass traces have. The format leaves the unit
// of an address to each trace; it is taken to be 512 bytes.
#include "server/ingest/text/table_parser.h"

namespace cachereplay::ingest {
namespace {

constexpr KnownColumn kColumns[] = {{"asu", kVolumeRole},
                                    {"lba", kSectorRole},
                                    {"size", kSizeRole},
                                    {"opcode", kOperationRole},
                                    {"timestamp", kTimeRole}};

bool IsTypical(const Cells& cells, const Record& /*record*/) { return cells[3].size() == 1; }

constexpr KnownTable kKnown{
    .columns = kColumns, .is_typical = IsTypical, .allows_more_columns = true};

}  // namespace

extern const Format kSpc{"spc", "umass", MakeTableParser<kKnown>};

}  // namespace cachereplay::ingest
