#pragma once

#include <memory>
#include <string_view>

#include "server/ingest/bytes/byte_stream.h"

namespace cachereplay::ingest {

// The content of a gzip, zstd, xz, bzip2 or lz4 stream that starts with `head`, or null if it is
// none of them. Joined members are read as one. A cut-off stream, a wrong checksum and anything but
// zeros after the last member are errors.
std::unique_ptr<ByteStream> Decompress(std::string_view head, ByteStream& input);

}  // namespace cachereplay::ingest
