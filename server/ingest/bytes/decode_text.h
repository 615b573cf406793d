// Brings text to one form: bytes in which ASCII is itself and lines end in a line feed.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "server/ingest/bytes/byte_stream.h"

namespace cachereplay::ingest {

// The name of the UTF-16 or UTF-32 form that `head` is in, with or without a mark; else "".
std::string WideEncodingOf(std::string_view head);

bool IsKnownEncoding(const std::string& encoding);

// Converts to UTF-8. Bytes that are not valid in a known `encoding` are an error.
std::unique_ptr<ByteStream> ConvertToUtf8(const std::string& encoding, ByteStream& input);

// For text whose lines end in a carriage return alone.
std::unique_ptr<ByteStream> ReturnsToLineFeeds(ByteStream& input);

}  // namespace cachereplay::ingest
