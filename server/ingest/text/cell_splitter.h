#pragma once

#include <string>
#include <string_view>

#include "server/ingest/text/column_map.h"

namespace cachereplay::ingest {

// Cuts a line of a table into cells, without their quotes and the spaces around them.
class CellSplitter {
 public:
  enum class Quoting {
    kDoubled,    // "say ""hi""", as RFC 4180 has it.
    kBackslash,  // "say \"hi\""
    kNone,       // A quote is a character like any other.
  };

  // A space stands for any run of spaces and tabs.
  explicit CellSplitter(char delimiter) : delimiter_(delimiter) {}

  // False if a quote is still open at the end. The cells last until the next call.
  bool Split(std::string_view line, Quoting quoting = Quoting::kDoubled);

  char delimiter() const { return delimiter_; }
  Cells cells;

 private:
  bool IsDelimiter(char c) const { return c == delimiter_ || (delimiter_ == ' ' && c == '\t'); }
  bool IsPadding(char c) const { return c == ' ' || (c == '\t' && delimiter_ != '\t'); }
  bool EndsCell(std::string_view rest) const;
  // `rest` starts after the opening quote, and is left after the closing one.
  bool TakeQuoted(std::string_view& rest, Quoting quoting);

  char delimiter_;
  std::string unquoted_;
};

}  // namespace cachereplay::ingest
