// Which column has which role.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "server/ingest/format.h"
#include "server/ingest/text/role.h"

namespace cachereplay::ingest {

using Cells = std::vector<std::string_view>;

class ColumnMap {
 public:
  static constexpr int kAbsent = -1;

  ColumnMap() { columns_.fill(kAbsent); }

  bool Has(Role role) const { return columns_[role] != kAbsent; }
  int operator[](Role role) const { return columns_[role]; }
  int& operator[](Role role) { return columns_[role]; }

  int Count() const;
  bool HasAddress() const { return Has(kOffsetRole) || Has(kSectorRole); }
  bool HasSize() const { return Has(kSizeRole) || Has(kBytesRole) || Has(kSectorsRole); }
  // Whether it says what is requested.
  bool IsUsable() const {
    return Has(kKeyRole) || Has(kRequestRole) || (HasAddress() && HasSize());
  }
  Layout ToLayout() const;
  // As --columns would spell it; by number where `names` has none.
  std::string Spelling(const Cells& names) const;

 private:
  std::array<int, kRoles> columns_;
};

// Small letters and digits alone, and no unit in brackets: "Object-Size (bytes)" is "objectsize".
std::string NormalName(std::string_view name);

struct NamedColumns {
  ColumnMap map;
  std::vector<std::string> warnings;
  std::string problem;  // Why `map` cannot be used, if so.
};

// Maps columns by --columns, and the rest by their usual names. A name such as "type" or "value"
// can mean anything, so it counts only if some of the `rows` bear it out.
NamedColumns MapColumns(const Cells& names, const std::vector<Cells>& rows,
                        const Settings& settings);

// Whether a usable map shows requests, and not just any list of things that have an "id".
bool DescribesATrace(const ColumnMap& map, const Cells& names);

// Whether some role goes by this name.
bool IsUsualName(std::string_view name);

}  // namespace cachereplay::ingest
