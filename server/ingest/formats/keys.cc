// One key on each line, as in the LIRS traces, whose "*" lines mark checkpoints.
#include "server/ingest/text/fields.h"

namespace cachereplay::ingest {
namespace {

// "/a.png,1234" is more likely a row of a table than a path.
bool EndsInANumberField(std::string_view line) {
  const size_t mark = line.find_last_of(",;|");
  return mark != line.npos && ConsistsOf(line.substr(mark + 1), IsDigit);
}

class KeysParser final : public Parser {
 public:
  explicit KeysParser(FileStart& start) : takes_any_key_(start.settings.format != nullptr) {}

  Outcome Parse(std::string_view line, Record& record) override {
    const size_t digits = ScanDigits(line.data(), record.id);
    if (digits == line.size() && digits <= 19 && (line[0] != '0' || digits == 1)) {
      record.key = {};
      return Parsed();
    }
    if (line == "*") return Ignored();
    line = Unwrap(Trim(line));
    const Outcome key = ReadKey(line, record);
    if (!key.has_record() || takes_any_key_) return key;
    if (!LooksLikeKey(line)) {
      return Unreadable("this is no number, URL or path (--format keys takes any line for a key)");
    }
    return Parsed(!EndsInANumberField(line));
  }

 private:
  bool takes_any_key_;
};

}  // namespace

extern const Format kKeys{"keys", "lirs txt", MakeParser<KeysParser>};

}  // namespace cachereplay::ingest
