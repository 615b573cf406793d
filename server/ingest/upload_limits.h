// What one upload may hold. docs/reading.md states each figure.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cachereplay::ingest {

inline constexpr size_t kLongestLine = size_t{1} << 20;
inline constexpr int kDeepestJson = 64;
// After decompression.
inline constexpr uint64_t kLargestUpload = uint64_t{16} << 40;
// Past kFreeExpansion bytes, an upload may expand at most this many times.
inline constexpr uint64_t kMostExpansion = 2000;
inline constexpr uint64_t kFreeExpansion = uint64_t{1} << 30;
// Layers of compression and archives: a .tar.gz of .gz files has three.
inline constexpr int kDeepestNesting = 6;
inline constexpr uint64_t kMostFiles = 1'000'000;
// Through a repeat count or by touching that many blocks.
inline constexpr uint64_t kMostRequestsPerLine = uint64_t{1} << 20;
// In nanoseconds, 1969 to 2255: the difference of any two fits in 64 bits.
inline constexpr int64_t kEarliestTime = -31'536'000'000'000'000;
inline constexpr int64_t kLatestTime = 9'000'000'000'000'000'000;

}  // namespace cachereplay::ingest
