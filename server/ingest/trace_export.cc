#include "server/ingest/trace_export.h"

#include <algorithm>
#include <charconv>
#include <vector>

#include "base/text.h"
#include "base/units.h"
#include "server/ingest/text/numbers.h"
#include "server/ingest/text/words.h"

namespace cachereplay {
namespace {

using Write = std::function<Status(std::string_view)>;

constexpr size_t kPieceBytes = 512 << 10;

// Writes `out`, and then what `append` adds to it for each request.
template <typename Append>
Status WriteRequests(Trace& trace, Columns columns, std::string out, const Write& write,
                     Append append) {
  const std::unique_ptr<BlockReader> reader = trace.Read(columns);
  while (const RequestBlock* block = reader->Next()) {
    for (size_t i = 0; i < block->count; ++i) {
      append(*block, i, out);
      if (out.size() < kPieceBytes) continue;
      RETURN_IF_ERROR(write(out));
      out.clear();
    }
  }
  RETURN_IF_ERROR(trace.status());
  return out.empty() ? OkStatus() : write(out);
}

template <typename Number>
void AppendCell(Number number, std::string& out) {
  char text[32];
  out.append(text, std::to_chars(text, std::end(text), number).ptr) += ',';
}

void AppendSeconds(int64_t time, std::string& out) {
  AppendCell(time / kNanosecondsPerSecond, out);
  if (time % kNanosecondsPerSecond == 0) return;
  // The leading 1 keeps the zeros, and then gives way to the point.
  out.pop_back();
  const size_t point = out.size();
  AppendCell(kNanosecondsPerSecond + time % kNanosecondsPerSecond, out);
  out[point] = '.';
  out.erase(out.find_last_not_of("0,") + 1) += ',';
}

// Whether a spreadsheet would take the text for a formula, or a reader for something else.
bool NeedsApostrophe(std::string_view text) {
  const std::string_view trimmed = ingest::Trim(text);
  if (trimmed.empty()) return false;
  if (text.starts_with('-') && ingest::ConsistsOf(text.substr(1), ingest::IsDigit)) return false;
  return std::string_view("=+-@'").find(trimmed[0]) != text.npos ||
         ingest::IsOneOf(text, "key value") || ingest::IsRoundedBySpreadsheet(text);
}

// Distinct keys give distinct cells, and each step can be undone.
void AppendKey(std::string_view key, std::string& out) {
  std::string text;
  for (size_t at; (at = key.find("\\x")) != key.npos; key.remove_prefix(at + 1)) {
    text.append(Printable(key.substr(0, at))).append("\\x5c");
  }
  text += Printable(key);
  if (NeedsApostrophe(text)) text.insert(0, "'");
  const bool is_plain = ingest::ConsistsOf(text, [](char c) {
    return c > ' ' && c <= '~' && c != ',' && c != ';' && c != '|' && c != '"' && c != '#';
  });
  if (is_plain) {
    out.append(text) += ',';
    return;
  }
  out += '"';
  for (const char c : text) out.append(c == '"' ? 2 : 1, c);
  out += "\",";
}

Status WriteCsv(const ExportedTrace& trace, const Write& write) {
  std::string keys;
  std::vector<size_t> starts = {0};
  RETURN_IF_ERROR(trace.visit_keys([&](ObjectId /*id*/, std::string_view key) {
    AppendKey(key, keys);
    starts.push_back(keys.size());
    return OkStatus();
  }));

  const TraceShape& shape = trace.requests.shape();
  if (starts.size() <= shape.objects) {
    return Error(StatusCode::kDataLoss,
                 "Some keys are missing from the store. Upload the trace again.");
  }
  Columns columns = kIdColumn;
  std::string header;
  const auto add = [&](bool wanted, Columns column, std::string_view name) {
    if (!wanted) return;
    columns |= column;
    header.append(name) += ',';
  };
  add(shape.has_times, kTimeColumn, "time");
  add(true, kIdColumn, "key");
  add(trace.keys_may_repeat, kIdColumn, "object_number");
  add(trace.has_sizes, kSizeColumn, "size");
  add(trace.has_sizes && trace.bytes_differ, kBytesColumn, "bytes");
  add(shape.has_values, kValueColumn, "value");
  header.back() = '\n';

  const int64_t start = std::max<int64_t>(trace.start_time, 0);
  return WriteRequests(trace.requests, columns, header, write,
                       [&](const RequestBlock& block, size_t i, std::string& out) {
                         const ObjectId id = block.id[i];
                         if (columns & kTimeColumn) AppendSeconds(start + block.time[i], out);
                         out.append(keys, starts[id], starts[id + 1] - starts[id]);
                         if (trace.keys_may_repeat) AppendCell(id, out);
                         if (columns & kSizeColumn) AppendCell(block.size[i], out);
                         if (columns & kBytesColumn) AppendCell(block.bytes[i], out);
                         if (columns & kValueColumn) AppendCell(block.value[i], out);
                         out.back() = '\n';
                       });
}

// The keys, if each is a number that names one object; else nothing.
StatusOr<std::vector<uint64_t>> KeysAsNumbers(const ExportedTrace& trace) {
  std::vector<uint64_t> numbers;
  if (trace.keys_may_repeat) return numbers;
  RETURN_IF_ERROR(trace.visit_keys([&](ObjectId /*id*/, std::string_view key) {
    if (uint64_t number = 0; ingest::ParseCanonical(key, number)) numbers.push_back(number);
    return OkStatus();
  }));
  if (numbers.size() != trace.requests.shape().objects) numbers.clear();
  return numbers;
}

Status WriteOracleGeneral(const ExportedTrace& trace, const Write& write) {
  const TraceShape& shape = trace.requests.shape();
  const int64_t start = std::max<int64_t>(trace.start_time, 0);
  if (shape.largest_size > UINT32_MAX) {
    return Invalid(
        "An object has {}, and oracleGeneral holds only sizes below 4 GiB. Export as csv.",
        FormatBytes(shape.largest_size));
  }
  if ((start + shape.duration) / kNanosecondsPerSecond > UINT32_MAX) {
    return Invalid(
        "The trace's clock passes 2^32 seconds, which oracleGeneral cannot hold. Export as csv.");
  }
  ASSIGN_OR_RETURN(const std::vector<uint64_t> numbers, KeysAsNumbers(trace));
  struct [[gnu::packed]] Record {
    uint32_t time;
    uint64_t id;
    uint32_t size;
    int64_t next;  // From 1.
  };
  constexpr Columns kColumns = kIdColumn | kTimeColumn | kSizeColumn | kNextColumn;
  return WriteRequests(trace.requests, kColumns, "", write,
                       [&](const RequestBlock& block, size_t i, std::string& out) {
                         const Record record{
                             static_cast<uint32_t>((start + block.time[i]) / kNanosecondsPerSecond),
                             numbers.empty() ? uint64_t{block.id[i]} + 1 : numbers[block.id[i]],
                             static_cast<uint32_t>(block.size[i]),
                             block.next[i] == kNever
                                 ? -1
                                 : static_cast<int64_t>(block.next[i] - shape.first_position + 1)};
                         out.append(reinterpret_cast<const char*>(&record), sizeof record);
                       });
}

}  // namespace

StatusOr<ExportFormat> ParseExportFormat(std::string_view name) {
  if (name.empty() || ingest::EqualsInAnyCase(name, "csv")) return ExportFormat::kCsv;
  if (ingest::IsOneOf(name, "oracleGeneral oracle-general oracle")) {
    return ExportFormat::kOracleGeneral;
  }
  return Invalid("--format: a trace cannot be exported as {}. Use csv or oracleGeneral.",
                 Quoted(name));
}

Status ExportTrace(const ExportedTrace& trace, ExportFormat format, const Write& write) {
  return format == ExportFormat::kCsv ? WriteCsv(trace, write) : WriteOracleGeneral(trace, write);
}

}  // namespace cachereplay
