// Tencent's Cloud Block Storage traces, whose offsets and sizes count sectors.
#include "server/ingest/text/fields.h"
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

// A much used copy of the traces has its offsets in bytes.
const char* DoubtTheUnit(const std::vector<Cells>& rows, const ColumnMap& map) {
  constexpr size_t kEnoughOffsets = 10;
  const auto column = static_cast<size_t>(map[kSectorRole]);
  size_t offsets = 0;
  for (const Cells& row : rows) {
    uint64_t offset = 0;
    if (column >= row.size() || !ParseDigits(row[column], offset) || offset == 0) continue;
    if (offset % kSectorBytes != 0) return nullptr;
    ++offsets;
  }
  return offsets < kEnoughOffsets
             ? nullptr
             : "The offsets are read as sectors, but the first are all multiples of 512. If they "
               "count bytes, pass --columns time=1,offset=2,sectors=3,is_write=4,volume=5.";
}

constexpr KnownTable kKnown{.columns = kColumns, .is_typical = IsTypical, .doubt = DoubtTheUnit};

}  // namespace

extern const Format kTencent{"tencent", "tencent-cbs", MakeTableParser<kKnown>};

}  // namespace cachereplay::ingest
