#include "server/workload/csv_sink.h"

#include <charconv>
#include <iterator>
#include <utility>

#include "base/units.h"

namespace cachereplay {
namespace {

// A double takes the fewest digits that read back to it.
template <typename Number>
void AppendNumber(Number number, std::string& text) {
  char digits[32];
  text.append(digits, std::to_chars(digits, std::end(digits), number).ptr - digits);
}

void AppendSeconds(int64_t nanoseconds, std::string& text) {
  AppendNumber(nanoseconds / kNanosecondsPerSecond, text);
  const size_t point = text.size();
  // The leading 1 keeps the fraction's zeros, and then makes way for the point.
  AppendNumber(kNanosecondsPerSecond + nanoseconds % kNanosecondsPerSecond, text);
  text[point] = '.';
}

}  // namespace

CsvSink::CsvSink(RequestFields fields, const KeyNames& names, Write write)
    : fields_(fields), names_(names), write_(std::move(write)) {}

Status CsvSink::StartRun() {
  return write_(fmt::format("{}key{}{}\n", fields_.times ? "time," : "",
                            fields_.sizes ? ",size" : "", fields_.values ? ",value" : ""));
}

Status CsvSink::Add(std::span<const KeyedRequest> requests) {
  text_.clear();
  for (const KeyedRequest& request : requests) {
    Count(request);
    if (fields_.times) {
      AppendSeconds(request.time, text_);
      text_ += ',';
    }
    names_.AppendName(request.key, text_);
    if (fields_.sizes) AppendNumber(request.size, text_ += ',');
    if (fields_.values) AppendNumber(request.value, text_ += ',');
    text_ += '\n';
  }
  return write_(text_);
}

void CsvSink::Count(const KeyedRequest& request) {
  totals_.bytes += request.bytes;
  totals_.last_time = request.time;
  if (request.key >= seen_.size()) seen_.resize(size_t{request.key} + 1);
  if (seen_[request.key]) return;
  seen_[request.key] = true;
  ++totals_.objects;
  totals_.distinct_bytes += request.size;
}

}  // namespace cachereplay
