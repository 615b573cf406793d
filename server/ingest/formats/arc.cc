// The .lis files of the ARC paper: first block, number of blocks, an unused field, request number.
#include "server/ingest/text/fields.h"

namespace cachereplay::ingest {
namespace {

class ArcParser final : public Parser {
 public:
  explicit ArcParser(FileStart& /*start*/) {}

  Outcome Parse(std::string_view line, Record& record) override {
    uint64_t unused = 0;
    if (!ParseDigits(TakeWord(line), record.id) ||
        !ParseDigits(TakeWord(line), record.consecutive_ids) ||
        !ParseDigits(TakeWord(line), unused) || !ParseDigits(TakeWord(line), unused) ||
        !Trim(line).empty()) {
      return Unreadable("the line is not four whole numbers");
    }
    return Parsed(record.consecutive_ids <= kMostRequestsPerLine);
  }
};

}  // namespace

extern const Format kArc{"arc", "lis", MakeParser<ArcParser>};

}  // namespace cachereplay::ingest
