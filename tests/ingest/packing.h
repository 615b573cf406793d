// Compresses, archives and encodes as other tools do.
#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace cachereplay {

inline constexpr const char* kCompressions[] = {"gzip", "zstd", "xz", "bzip2", "lz4"};

std::string Compressed(const char* compression, std::string_view content);

// `format` is "zip", "ustar", "gnutar" or "pax". A name that ends in "/" is a folder.
using Members = std::vector<std::pair<std::string, std::string>>;
std::string Archived(const char* format, const Members& members);

// From UTF-8.
std::string Encoded(const char* encoding, std::string text);

}  // namespace cachereplay
