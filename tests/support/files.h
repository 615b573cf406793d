#pragma once

#include <string>
#include <string_view>

namespace cachereplay {

// A path below the repository's root.
std::string SourcePath(std::string_view relative);
// A path below ../shared, which holds public traces and test vectors and may be absent.
std::string SharedPath(std::string_view relative);
bool HasShared();

// Both throw on failure, which fails the test.
std::string ReadFile(const std::string& path);
void WriteFile(const std::string& path, std::string_view content);

// Removed with all that it holds when it goes out of scope.
class TemporaryDirectory {
 public:
  TemporaryDirectory();
  TemporaryDirectory(const TemporaryDirectory&) = delete;
  TemporaryDirectory& operator=(const TemporaryDirectory&) = delete;
  ~TemporaryDirectory();

  const std::string& path() const { return path_; }
  std::string Path(std::string_view name) const;
  // Writes a file in the directory and returns its path.
  std::string Write(std::string_view name, std::string_view content) const;

 private:
  std::string path_;
};

}  // namespace cachereplay

#define SKIP_WITHOUT_SHARED() \
  if (!::cachereplay::HasShared()) GTEST_SKIP() << "skipped: ../shared is absent"
