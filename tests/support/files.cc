#include "tests/support/files.h"

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace cachereplay {

std::string SourcePath(std::string_view relative) {
  return std::filesystem::path(SOURCE_DIRECTORY) / relative;
}

std::string SharedPath(std::string_view relative) {
  return std::filesystem::path(SourcePath("../shared")) / relative;
}

bool HasShared() { return std::filesystem::exists(SharedPath("expected.tsv")); }

std::string ReadFile(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path);
  std::ostringstream content;
  content << file.rdbuf();
  return content.str();
}

void WriteFile(const std::string& path, std::string_view content) {
  std::ofstream file(path, std::ios::binary);
  if (!(file << content).flush()) throw std::runtime_error("cannot write " + path);
}

TemporaryDirectory::TemporaryDirectory()
    : path_(std::filesystem::temp_directory_path() / "cachereplay-test-XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot create " + path_);
}

TemporaryDirectory::~TemporaryDirectory() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string TemporaryDirectory::Path(std::string_view name) const {
  return std::filesystem::path(path_) / name;
}

std::string TemporaryDirectory::Write(std::string_view name, std::string_view content) const {
  WriteFile(Path(name), content);
  return Path(name);
}

}  // namespace cachereplay
