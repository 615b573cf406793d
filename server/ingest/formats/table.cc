// Any delimited text, by the names in its header or by --columns.
#include "server/ingest/text/table_parser.h"

namespace cachereplay::ingest {

extern const Format kTable{"table", "csv tsv", MakeAnyTableParser, /*is_binary=*/false,
                           /*takes_columns=*/true};

}  // namespace cachereplay::ingest
