// The W3C extended log format, as IIS and CloudFront write it. Each "#Fields:" line names the
// columns of the rows below it.
#include <optional>

#include "server/ingest/text/cell_splitter.h"
#include "server/ingest/text/row_reader.h"
#include "server/ingest/text/words.h"

namespace cachereplay::ingest {
namespace {

std::optional<std::string_view> Directive(std::string_view line, std::string_view name) {
  if (!EqualsInAnyCase(line.substr(0, name.size()), name)) return std::nullopt;
  return Trim(line.substr(name.size()));
}

Cells Words(std::string_view text) {
  Cells words;
  for (auto word = TakeWord(text); !word.empty(); word = TakeWord(text)) words.push_back(word);
  return words;
}

class W3cParser final : public Parser {
 public:
  W3cParser(FileStart& start, const Cells& names, const ColumnMap& map)
      : settings_(start.settings), width_(names.size()), rows_(start, map) {
    layout = map.ToLayout();
    evidence = Evidence::kOwnHeader;
    columns = map.Spelling(names);
    if (!layout.sizes) {
      warnings.emplace_back(
          "The log has no sc-bytes field, so capacities count objects. Have the server log bytes "
          "sent to replay with sizes.");
    }
  }

  Outcome Parse(std::string_view line, Record& record) override {
    // CloudFront parts its rows with tabs, and IIS with spaces.
    CellSplitter& splitter = line.find('\t') != line.npos ? tabs_ : spaces_;
    if (!splitter.Split(line, CellSplitter::Quoting::kNone) || splitter.cells.size() != width_) {
      if (!splitter.Split(line) || splitter.cells.size() != width_) {
        return Unreadable("the number of fields is not that of the #Fields line");
      }
    }
    return rows_.Read(splitter.cells, record);
  }

  Outcome ParseComment(std::string_view line, Record& /*record*/) override {
    if (auto date = Directive(line, "#Date:")) rows_.SetDate(TakeWord(*date));
    const std::optional<std::string_view> fields = Directive(line, "#Fields:");
    if (!fields || *fields == fields_) return Ignored();
    fields_ = *fields;
    const Cells names = Words(fields_);
    width_ = names.size();
    return rows_.Remap(MapColumns(names, {}, settings_).map);
  }

 private:
  const Settings& settings_;
  std::string fields_;
  size_t width_;
  CellSplitter tabs_{'\t'};
  CellSplitter spaces_{' '};
  RowReader rows_;
};

std::unique_ptr<Parser> Make(FileStart& start) {
  for (const std::string_view line : start.lines) {
    const std::optional<std::string_view> fields = Directive(line, "#Fields:");
    if (!fields || fields->find(',') != fields->npos) continue;
    const Cells names = Words(*fields);
    const NamedColumns named = MapColumns(names, {}, start.settings);
    start.problem = named.problem;
    if (!named.problem.empty()) return nullptr;
    return std::make_unique<W3cParser>(start, names, named.map);
  }
  return nullptr;
}

}  // namespace

extern const Format kW3c{"w3c", "iis cloudfront", Make, /*is_binary=*/false,
                         /*takes_columns=*/true};

}  // namespace cachereplay::ingest
