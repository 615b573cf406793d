#include "client/cli/table.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "base/text.h"
#include "base/units.h"

namespace cachereplay {
namespace {

size_t WidthOf(std::string_view text) {
  return std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xc0) != 0x80; });
}

}  // namespace

Table::Table(std::vector<std::string> headings) {
  for (std::string& heading : headings) {
    left_.push_back(heading.starts_with('<'));
    if (left_.back()) heading.erase(0, 1);
  }
  rows_.push_back(std::move(headings));
}

void Table::Add(std::vector<std::string> cells) {
  cells.resize(left_.size());
  for (std::string& cell : cells) cell = Printable(cell);
  rows_.push_back(std::move(cells));
}

std::string Table::Render() const {
  std::vector<std::string> lines(rows_.size());
  for (size_t column = 0; column < left_.size(); ++column) {
    size_t width = 0;
    for (size_t row = 1; row < rows_.size(); ++row)
      width = std::max(width, WidthOf(rows_[row][column]));
    if (width == 0) continue;
    width = std::max(width, WidthOf(rows_[0][column]));
    for (size_t row = 0; row < rows_.size(); ++row) {
      const std::string& cell = rows_[row][column];
      const std::string padding(width - WidthOf(cell), ' ');
      lines[row] += (left_[column] ? cell + padding : padding + cell) + "  ";
    }
  }
  for (std::string& line : lines) line.erase(line.find_last_not_of(' ') + 1);
  return Join(lines, "\n");
}

std::string Percent(double ratio) { return fmt::format("{:.2f}%", 100 * ratio); }

std::string Points(double difference) {
  return std::abs(difference) < 0.00005 ? "0.00" : fmt::format("{:+.2f}", 100 * difference);
}

std::string FormatCapacity(uint64_t bytes, uint64_t objects) {
  return objects > 0 ? FormatCount(objects) + " obj" : FormatBytes(bytes);
}

}  // namespace cachereplay
