// libCacheSim's oracleGeneral: records of time (u32), id (u64), size (u32) and the position of the
// next request (i64), which serves here only to recognise the format.
#include "server/ingest/text/numbers.h"
#include "server/ingest/text/time_reader.h"

namespace cachereplay::ingest {
namespace {

class OracleGeneralParser final : public Parser {
 public:
  explicit OracleGeneralParser(FileStart& start) : times_(start, kSecond) {
    layout = {.times = true, .sizes = true};
    record_bytes = 24;
  }

  Outcome Parse(std::string_view bytes, Record& record) override {
    // Below what two characters of UTF-32 would give.
    constexpr int64_t kMostRequests = int64_t{1} << 35;
    const Outcome time = times_.FromNumber(Load<uint32_t>(&bytes[0]), record.time);
    if (!time.has_record()) return time;
    record.id = Load<uint64_t>(&bytes[4]);
    record.bytes = Load<uint32_t>(&bytes[12]);
    const auto next = Load<int64_t>(&bytes[16]);
    ++position_;
    return Parsed((next == -1) | (next == INT64_MAX) |
                  ((next >= position_) & (next < kMostRequests)));
  }

 private:
  TimeReader times_;
  int64_t position_ = 0;
};

}  // namespace

extern const Format kOracleGeneral{"oracleGeneral", "oracle-general oracle",
                                   MakeParser<OracleGeneralParser>, /*is_binary=*/true};

}  // namespace cachereplay::ingest
