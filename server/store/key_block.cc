#include "server/store/key_block.h"

#include <new>

#include <zstd.h>

#include "server/store/packing.h"

namespace cachereplay {

std::string EncodeKeyBlock(std::span<const uint64_t> lengths, std::string_view keys) {
  std::string block;
  Pack(lengths, block);
  const size_t start = block.size();
  block.resize(start + ZSTD_compressBound(keys.size()));
  const size_t length =
      ZSTD_compress(&block[start], block.size() - start, keys.data(), keys.size(), 1);
  if (ZSTD_isError(length) != 0) throw std::bad_alloc();  // With room enough, the only cause.
  block.resize(start + length);
  return block;
}

bool DecodeKeyBlock(std::string_view block, size_t count, std::string& storage,
                    std::vector<std::string_view>& keys) {
  std::vector<uint64_t> lengths(RoundUpToGroup(count));
  Unpacker unpacker(block);
  if (!unpacker.Read(count, lengths.data())) return false;
  uint64_t total = 0;
  for (size_t i = 0; i < count; ++i) {
    if (__builtin_add_overflow(total, lengths[i], &total)) return false;
  }
  const std::string_view frame = unpacker.rest();
  if (total >= ZSTD_CONTENTSIZE_ERROR) return false;
  if (ZSTD_getFrameContentSize(frame.data(), frame.size()) != total) return false;
  storage.resize(total);
  if (ZSTD_decompress(storage.data(), total, frame.data(), frame.size()) != total) return false;
  keys.clear();
  for (size_t i = 0, start = 0; i < count; start += lengths[i++]) {
    keys.emplace_back(storage.data() + start, lengths[i]);
  }
  return true;
}

}  // namespace cachereplay
