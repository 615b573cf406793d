// A time and a key on each line, such as the hashes of F-Secure's reputation queries.
#include "server/ingest/text/fields.h"
#include "server/ingest/text/time_reader.h"

namespace cachereplay::ingest {
namespace {

class TimeKeyParser final : public Parser {
 public:
  explicit TimeKeyParser(FileStart& start) : times_(start) {
    layout = {.times = true};
    needs_rising_times = true;
  }

  Outcome Parse(std::string_view line, Record& record) override {
    char separator = 0;
    const std::string_view key = TakeLastField(line = WithoutEmptyFields(line), separator);
    if (line.empty()) return Unreadable("the line is not a time and a key");
    const Outcome time = times_.Read(Unwrap(line), record.time);
    if (!time.has_record()) return time;
    const Outcome outcome = ReadKey(key, record);
    if (!outcome.has_record()) return outcome;
    // A comma cannot both part the fields and be within the time: "1,2,3" has three fields.
    if (separator == ',' && !line.starts_with('"') && line.find(',') != line.npos &&
        line.find(':') == line.npos) {
      return Unreadable("the line has more fields than a time and a key");
    }
    // A numbered list is no trace, nor is a list of dates and times.
    const bool has_digit = key.find_first_of("0123456789") != key.npos;
    return Parsed(!IsClockTime(key) &&
                  (has_digit || LooksLikeKey(key) || record.time >= kEarliestUnixTime));
  }

 private:
  TimeReader times_;
};

}  // namespace

extern const Format kTimeKey{"time-key", "fsecure f-secure", MakeParser<TimeKeyParser>};

}  // namespace cachereplay::ingest
