// IBM's Cloud Object Storage traces: time_ms REST.GET.OBJECT id [size [first last]].
#include "server/ingest/text/fields.h"
#include "server/ingest/text/time_reader.h"

namespace cachereplay::ingest {
namespace {

class IbmCosParser final : public Parser {
 public:
  explicit IbmCosParser(FileStart& start) : times_(start, kMillisecond) {
    layout = {.times = true, .sizes = true};
  }

  Outcome Parse(std::string_view line, Record& record) override {
    const Outcome time = times_.Read(TakeWord(line), record.time);
    if (!time.has_record()) return time;
    const int operation = PlaceIn(
        TakeWord(line),
        "REST.GET.OBJECT REST.PUT.OBJECT REST.COPY.OBJECT REST.DELETE.OBJECT REST.HEAD.OBJECT");
    if (operation < 0) return Unreadable("the second field is not like REST.GET.OBJECT");
    constexpr Operation kOperations[] = {Operation::kRead, Operation::kWrite, Operation::kWrite,
                                         Operation::kDelete};
    if (operation == std::ssize(kOperations)) return Skipped("operation", "HEAD");
    record.operation = kOperations[operation];
    const Outcome key = ReadKey(TakeWord(line), record);
    if (!key.has_record()) return key;

    const std::string_view size = TakeWord(line);
    record.whole_size = 0;
    if (!size.empty() && !ParseDigits(size, record.whole_size)) {
      return Unreadable("the size is not a whole number");
    }
    record.bytes = record.whole_size;
    const std::string_view from = TakeWord(line);
    const std::string_view to = TakeWord(line);
    if (from.empty() || to == "-1") return Parsed();
    uint64_t first = 0;
    uint64_t last = 0;
    if (!ParseDigits(from, first) || !ParseDigits(to, last) || last < first || last == UINT64_MAX) {
      return Unreadable("the range is not a first and a last byte");
    }
    record.bytes = last - first + 1;
    return Parsed();
  }

 private:
  TimeReader times_;
};

}  // namespace

extern const Format kIbmCos{"ibm-cos", "ibm", MakeParser<IbmCosParser>};

}  // namespace cachereplay::ingest
