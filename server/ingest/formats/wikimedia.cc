// Wikimedia's upload and text cache traces of 2019.
#include "server/ingest/text/table_parser.h"

namespace cachereplay::ingest {
namespace {

constexpr KnownColumn kColumns[] = {{"relativeunix", kTimeRole},
                                    {"hashedpathquery hashedhostpathquery", kKeyRole},
                                    {"responsesize", kBytesRole}};

constexpr KnownTable kKnown{.columns = kColumns, .time_unit = kSecond};

}  // namespace

extern const Format kWikimedia{"wikimedia", "wiki", MakeTableParser<kKnown>};

}  // namespace cachereplay::ingest
