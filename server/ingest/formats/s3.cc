// Amazon S3 server access logs:
//   owner bucket [time] client requester id operation key "request" status error sent size ...
#include "server/ingest/text/fields.h"
#include "server/ingest/text/time_reader.h"

namespace cachereplay::ingest {
namespace {

// The HTTP method that an operation on a whole object amounts to, or "".
std::string_view MethodOf(std::string_view operation) {
  // REST.COPY.OBJECT_GET is the reading half of a copy, which no client receives.
  if (IsOneOf(operation, "REST.GET.OBJECT WEBSITE.GET.OBJECT")) return "GET";
  if (IsOneOf(operation, "REST.HEAD.OBJECT WEBSITE.HEAD.OBJECT")) return "HEAD";
  if (IsOneOf(operation, "REST.PUT.OBJECT REST.POST.OBJECT REST.COPY.OBJECT REST.POST.UPLOAD")) {
    return "PUT";
  }
  return IsOneOf(operation, "REST.DELETE.OBJECT BATCH.DELETE.OBJECT S3.EXPIRE.OBJECT") ? "DELETE"
                                                                                       : "";
}

class S3Parser final : public Parser {
 public:
  explicit S3Parser(FileStart& start) : times_(start) {
    layout = {.kind = Layout::Kind::kWeb, .times = true, .sizes = true};
  }

  Outcome Parse(std::string_view line, Record& record) override {
    TakeWord(line);  // Owner.
    key_ = TakeWord(line);
    line = Trim(line);
    const size_t close = line.starts_with('[') ? line.find(']') : line.npos;
    if (close == line.npos) return Unreadable("the third field is not a [time]");
    const Outcome time = times_.Read(line.substr(0, close + 1), record.time);
    if (!time.has_record()) return time;
    line.remove_prefix(close + 1);
    for (int field = 0; field < 3; ++field) TakeWord(line);
    const std::string_view operation = TakeWord(line);
    key_.append("/").append(TakeWord(line));
    record.key = key_;

    line = Trim(line);
    std::string_view request;
    const bool has_status =
        line.starts_with('"') ? TakeRequestAndStatus(line, request, record.status)
                              : TakeWord(line) == "-" && ParseStatus(TakeWord(line), record.status);
    TakeWord(line);  // Error code.
    if (!has_status || !ParseLoggedBytes(TakeWord(line), record.bytes) ||
        !ParseLoggedBytes(TakeWord(line), record.whole_size)) {
      return Unreadable("the status, the bytes sent or the object's size is missing");
    }
    record.method = MethodOf(operation);
    if (record.method.empty()) return Skipped("operation", operation);
    // An object that expires is deleted without any request.
    if (record.method == "DELETE" && record.status == kNoAnswer) record.status = 204;
    return Parsed();
  }

 private:
  TimeReader times_;
  std::string key_;
};

}  // namespace

extern const Format kS3{"s3", "", MakeParser<S3Parser>};

}  // namespace cachereplay::ingest
