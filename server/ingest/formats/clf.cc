// The Common and Combined Log Formats, as Apache, nginx and Varnish write them:
//   [site] client ident user [time] "request" status bytes [anything]
#include "server/ingest/text/fields.h"
#include "server/ingest/text/time_reader.h"

namespace cachereplay::ingest {
namespace {

bool IsAddress(std::string_view word) {
  return ConsistsOf(word, [](char c) { return IsDigit(c) || c == '.' || c == '-'; }) ||
         (!word.starts_with('[') && word.find(':') != word.rfind(':'));
}

// What else stands before the client is a syslog tag, a collector's label or a proxy's list.
bool MayBeSite(std::string_view word) {
  if (word.starts_with('[')) return word.find("]:") != word.npos;
  return !word.ends_with(':') && !IsAddress(word) &&
         ConsistsOf(word, [](char c) { return c != ',' && c != '|' && c != '/'; });
}

// The word before the client, which in turn is the word before the first "-".
std::string_view VirtualHost(std::string_view prefix) {
  const std::string_view first = TakeWord(prefix);
  if (prefix == " - -") return {};
  std::string_view site;
  std::string_view client = first;
  size_t words = 1;
  std::string_view word = TakeWord(prefix);
  for (; !word.empty() && word != "-"; word = TakeWord(prefix), ++words) {
    site = client;
    client = word;
    // lighttpd has the site in place of the ident.
    if (std::string_view rest = prefix; words == 1 && IsAddress(first) &&
                                        word.find('.') != word.npos && !TakeWord(rest).empty() &&
                                        rest.empty()) {
      return MayBeSite(word) ? word : "";
    }
  }
  if (word.empty()) site = words == 4 ? first : "";
  return MayBeSite(site) ? site : "";
}

class ClfParser final : public Parser {
 public:
  explicit ClfParser(FileStart& start) : times_(start) {
    layout = {.kind = Layout::Kind::kWeb, .times = true, .sizes = true};
  }

  Outcome Parse(std::string_view line, Record& record) override {
    size_t close = line.find(']');
    while (close != line.npos && !Trim(line.substr(close + 1)).starts_with('"')) {
      close = line.find(']', close + 1);
    }
    const size_t open = close == line.npos ? close : line.rfind('[', close);
    if (open == line.npos) return Unreadable("there is no [time] followed by a \"request\"");
    const Outcome time = times_.Read(line.substr(open + 1, close - open - 1), record.time);
    if (!time.has_record()) return time;

    std::string_view rest = Trim(line.substr(close + 1));
    std::string_view request;
    if (!TakeRequestAndStatus(rest, request, record.status)) {
      return Unreadable("no status follows the \"request\"");
    }
    if (!ParseLoggedBytes(TakeWord(rest), record.bytes)) {
      return Unreadable("no count of bytes follows the status");
    }
    record.host = VirtualHost(Trim(line.substr(0, open)));
    return ReadRequestLine(request, record);
  }

 private:
  TimeReader times_;
};

}  // namespace

extern const Format kClf{"clf", "common combined ncsa apache nginx varnish", MakeParser<ClfParser>};

}  // namespace cachereplay::ingest
