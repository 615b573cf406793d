#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace cachereplay {

// Text in aligned columns. A column without any text below its heading is left out. To fit 80
// columns, a long cell in a left-aligned column takes further lines; nothing is ever cut off.
class Table {
 public:
  // A heading that starts with '<' aligns its column to the left; the others align to the right.
  explicit Table(std::vector<std::string> headings);

  // Missing cells are empty.
  void Add(std::vector<std::string> cells);
  // A line across all columns, above the rows that follow.
  void AddSection(std::string_view title);
  std::string Render() const;

 private:
  std::vector<size_t> Widths() const;

  std::vector<std::vector<std::string>> rows_;
  std::vector<std::pair<size_t, std::string>> sections_;  // Each with the row that it precedes.
  std::vector<bool> left_;
};

std::string Percent(double ratio);      // "12.34%"
std::string Points(double difference);  // "+1.23", in percentage points.
std::string FormatCapacity(uint64_t bytes, uint64_t objects);

// Of a result, a prediction or a point of a curve.
template <typename Message>
std::string CapacityOf(const Message& message) {
  return FormatCapacity(message.capacity_bytes(), message.capacity_objects());
}

}  // namespace cachereplay
