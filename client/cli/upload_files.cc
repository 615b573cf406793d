#include "client/cli/upload_files.h"

#include <algorithm>
#include <filesystem>

#include "base/text.h"
#include "base/units.h"
#include "client/cli/output.h"

namespace cachereplay {

StatusOr<std::vector<std::string>> ListInputFiles(const std::vector<std::string>& paths) {
  namespace fs = std::filesystem;
  std::vector<std::string> files;
  for (const std::string& path : paths) {
    std::error_code error;
    if (path != "-" && !fs::exists(path, error)) {
      return Invalid("There is no file {}. Check the path, or give - for standard input.",
                     Quoted(path));
    }
    if (!fs::is_directory(path, error)) {
      files.push_back(path);
      continue;
    }
    std::vector<std::string> found;
    for (const fs::directory_entry& entry : fs::directory_iterator(path, error)) {
      if (entry.is_regular_file() && !entry.path().filename().string().starts_with('.'))
        found.push_back(entry.path());
    }
    if (found.empty())
      return Invalid("The folder {} has no files to read. Check the path.", Quoted(path));
    std::sort(found.begin(), found.end());
    files.insert(files.end(), found.begin(), found.end());
  }
  return files;
}

StatusOr<v1::Trace> UploadWithProgress(Client& client, const v1::UploadHeader& header,
                                       const std::vector<std::string>& paths) {
  ASSIGN_OR_RETURN(const std::vector<std::string> files, ListInputFiles(paths));
  Progress progress("Reading");
  return client.UploadFiles(header, files, [&](uint64_t sent, uint64_t total) {
    progress.Show(total == 0 ? -1 : static_cast<double>(sent) / static_cast<double>(total),
                  FormatBytes(sent));
  });
}

}  // namespace cachereplay
