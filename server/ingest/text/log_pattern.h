// An Apache LogFormat or nginx log_format string, as fields and the text between them.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "server/ingest/text/column_map.h"

namespace cachereplay::ingest {

struct LogPattern {
  struct Field {
    std::string name;         // As written: "%>s", "$status".
    std::string inner_marks;  // What its value always holds, such as the space in a date.
    std::string text_after;   // Empty only for the last field.
  };

  std::string text_before;
  std::vector<Field> fields;
  ColumnMap map;
  int64_t time_unit = 0;
  DateOrder date_order = DateOrder::kUnknown;
  std::string problem;  // Why the string cannot be used, if so.
};

LogPattern CompileLogPattern(std::string_view format);

}  // namespace cachereplay::ingest
