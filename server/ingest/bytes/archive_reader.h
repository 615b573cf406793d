#pragma once

#include <functional>
#include <string_view>

#include "server/ingest/bytes/byte_stream.h"

namespace cachereplay::ingest {

// Enough of a file's start to recognise any compression or archive.
inline constexpr size_t kMagicBytes = 512;

bool IsArchive(std::string_view head);

// Visits the regular files of a zip or tar archive in their order, except those that desktops add
// unasked. Reads `input` to its end. An error of `visit` is returned as it is.
using MemberVisitor = std::function<Status(std::string_view name, ByteStream& content)>;
Status ForEachMember(ByteStream& input, const MemberVisitor& visit);

}  // namespace cachereplay::ingest
