// Meta's kvcache traces, of 2022 (without times) and later. A row stands for op_count requests, and
// an object's size is that of its key and its value together.
#include "server/ingest/text/table_parser.h"

namespace cachereplay::ingest {
namespace {

constexpr KnownColumn kColumns[] = {{"optime", kTimeRole, /*optional=*/true},
                                    {"key", kKeyRole},
                                    {"keysize", kKeySizeRole},
                                    {"op", kOperationRole},
                                    {"opcount", kCountRole},
                                    {"size", kSizeRole},
                                    {"ttl", kTtlRole, /*optional=*/true}};

constexpr KnownTable kKnown{.columns = kColumns};

}  // namespace

extern const Format kMetaKv{"meta-kv", "meta-kvcache kvcache", MakeTableParser<kKnown>};

}  // namespace cachereplay::ingest
