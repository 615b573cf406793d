#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cachereplay {

// Text in aligned columns. A column without any text below its heading is left out.
class Table {
 public:
  // A heading that starts with '<' aligns its column to the left; the others align to the right.
  explicit Table(std::vector<std::string> headings);

  // Missing cells are empty.
  void Add(std::vector<std::string> cells);
  std::string Render() const;

 private:
  std::vector<std::vector<std::string>> rows_;
  std::vector<bool> left_;
};

std::string Percent(double ratio);      // "12.34%"
std::string Points(double difference);  // "+1.23", in percentage points.
std::string FormatCapacity(uint64_t bytes, uint64_t objects);

}  // namespace cachereplay
