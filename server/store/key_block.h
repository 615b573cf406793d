// A block of the key dictionary: the keys' lengths, packed, then their bytes, under zstd.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace cachereplay {

// `keys` is all of them, joined.
std::string EncodeKeyBlock(std::span<const uint64_t> lengths, std::string_view keys);

// Points `keys` into `storage`. False if the block is malformed.
[[nodiscard]] bool DecodeKeyBlock(std::string_view block, size_t count, std::string& storage,
                                  std::vector<std::string_view>& keys);

}  // namespace cachereplay
