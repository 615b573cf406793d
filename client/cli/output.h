// Results go to standard output; progress and warnings go to standard error.
#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "base/status.h"

namespace google::protobuf {
class Message;
}

namespace cachereplay {

// Each ends the text with a newline, and makes every line of it Printable.
void Print(std::string_view text);
void Tell(std::string_view text);
void Warn(std::string_view text);
// Like Print, but in colour on a terminal, unless NO_COLOR is set.
void PrintHighlighted(std::string_view text);

// Protobuf's JSON form, with the field names of the .proto and zero values kept.
std::string ToJson(const google::protobuf::Message& message);
Status PrintJson(const google::protobuf::Message& message);

// Fails if any output was lost, as on a full disk.
Status FlushOutput();

// Breaks lines at spaces. Lines after the first start with `indent`.
std::string Wrap(std::string_view text, size_t width = 80, std::string_view indent = "");

// One line of progress on standard error, if that is a terminal and the work takes a while.
class Progress {
 public:
  explicit Progress(std::string label);
  ~Progress();  // Erases the line.

  // `share` is from 0 to 1, or negative if it is not known.
  void Show(double share, std::string_view detail);

 private:
  using Clock = std::chrono::steady_clock;
  const std::string label_;
  const Clock::time_point start_ = Clock::now();
  Clock::time_point next_;
  bool shown_ = false;
};

}  // namespace cachereplay
