#pragma once

#include <string>
#include <vector>

#include "client/library/client.h"

namespace cachereplay {

// Replaces each folder by the files in and below it, oldest first by their names, without hidden
// ones. Refuses a path that is not there.
StatusOr<std::vector<std::string>> ListInputFiles(const std::vector<std::string>& paths);

// Uploads files and folders, with progress.
StatusOr<v1::Trace> UploadWithProgress(Client& client, const v1::UploadHeader& header,
                                       const std::vector<std::string>& paths);

}  // namespace cachereplay
