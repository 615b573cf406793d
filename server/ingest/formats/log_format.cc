// Any log, by the Apache or nginx format string that wrote it.
#include <algorithm>

#include "server/ingest/text/log_pattern.h"
#include "server/ingest/text/row_reader.h"
#include "server/ingest/text/words.h"

namespace cachereplay::ingest {
namespace {

// Where the text after a field begins, or npos.
size_t EndOf(const LogPattern::Field& field, std::string_view line) {
  const std::string& after = field.text_after;
  size_t from = 0;
  for (auto marks = std::count(field.inner_marks.begin(), field.inner_marks.end(), after[0]);
       marks > 0; --marks) {
    from = line.find(after[0], from);
    if (from++ == line.npos) return line.npos;
  }
  size_t end = line.find(after, from);
  while (end != line.npos && after[0] == '"' && IsEscaped(line, end)) {
    end = line.find(after, end + 1);
  }
  return end;
}

class LogFormatParser final : public Parser {
 public:
  LogFormatParser(FileStart& start, LogPattern pattern)
      : pattern_(std::move(pattern)), rows_(start, pattern_.map, pattern_.time_unit) {
    layout = pattern_.map.ToLayout();
    if (pattern_.date_order != DateOrder::kUnknown) start.date_order = pattern_.date_order;
    Cells names;
    for (const LogPattern::Field& field : pattern_.fields) names.push_back(field.name);
    columns = pattern_.map.Spelling(names);
  }

  Outcome Parse(std::string_view line, Record& record) override {
    static constexpr char kMismatch[] = "the line does not match --log-format";
    if (!line.starts_with(pattern_.text_before)) return Unreadable(kMismatch);
    line.remove_prefix(pattern_.text_before.size());
    cells_.clear();
    for (const LogPattern::Field& field : pattern_.fields) {
      size_t end = field.text_after.empty() ? line.size() : EndOf(field, line);
      // An empty last field, such as %q, has lost the space before it to trimming.
      if (end == line.npos && field.text_after == " " &&
          cells_.size() + 2 == pattern_.fields.size() &&
          pattern_.map[kQueryRole] == static_cast<int>(cells_.size() + 1)) {
        end = line.size();
      }
      if (end == line.npos) return Unreadable(kMismatch);
      cells_.push_back(line.substr(0, end));
      line.remove_prefix(std::min(line.size(), end + field.text_after.size()));
    }
    return rows_.Read(cells_, record);
  }

 private:
  LogPattern pattern_;
  RowReader rows_;
  Cells cells_;
};

std::unique_ptr<Parser> Make(FileStart& start) {
  if (start.settings.log_format.empty()) return nullptr;
  LogPattern pattern = CompileLogPattern(start.settings.log_format);
  start.problem = pattern.problem;
  if (!pattern.problem.empty()) return nullptr;
  return std::make_unique<LogFormatParser>(start, std::move(pattern));
}

}  // namespace

extern const Format kLogFormat{"log-format", "", Make};

}  // namespace cachereplay::ingest
