#pragma once

#include <string>

#include "base/status.h"

namespace cachereplay {

class Client;

Status CannotRead(const std::string& path, int error);

// A file, a pipe or "-", in pieces that suit a message.
class InputFile {
 public:
  // Interrupting the client ends a wait for input.
  InputFile(std::string path, Client& client);
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;
  ~InputFile();

  // False at the end, and on an error.
  bool Read(std::string& piece);
  const Status& status() const { return status_; }

 private:
  const std::string path_;
  Client& client_;
  const int descriptor_;
  Status status_;
};

}  // namespace cachereplay
