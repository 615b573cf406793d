#include <algorithm>
#include <bit>
#include <vector>

#include <gtest/gtest.h>

#include "base/random.h"
#include "server/store/key_block.h"
#include "server/store/layout.h"
#include "server/store/packing.h"

namespace cachereplay {
namespace {

// The format as docs/store.md gives it, one bit at a time.
std::string PlainPack(std::vector<uint64_t> values) {
  values.resize(RoundUpToGroup(values.size()), values.back());
  std::string out;
  for (auto group = values.begin(); group != values.end(); group += 512) {
    const uint64_t base = *std::min_element(group, group + 512);
    const size_t width = std::bit_width(*std::max_element(group, group + 512) - base);
    out += static_cast<char>(width);
    for (int byte = 0; byte < 8; ++byte) out += static_cast<char>(base >> (8 * byte));
    std::string rows(64 * width, '\0');
    for (int i = 0; i < 512; ++i) {
      for (size_t bit = 0; bit < width; ++bit) {
        const size_t in_lane = i / 8 * width + bit;
        rows[in_lane / 64 * 64 + i % 8 * 8 + in_lane % 64 / 8] |=
            static_cast<char>(((group[i] - base) >> bit & 1) << (in_lane % 8));
      }
    }
    out += rows;
  }
  return out;
}

TEST(Packing, WritesTheDocumentedFormatAtEveryWidth) {
  Random random(1);
  for (unsigned width = 0; width <= 64; ++width) {
    std::vector<uint64_t> values(1 + random.Below(1500));
    const uint64_t base = width == 64 ? 0 : random.Below(1'000'000);
    for (uint64_t& value : values) value = base + (width == 0 ? 0 : random.Next() >> (64 - width));
    std::string packed;
    Pack(values, packed);
    ASSERT_TRUE(packed == PlainPack(values)) << width;

    std::vector<uint64_t> read(RoundUpToGroup(values.size()));
    ASSERT_TRUE(Unpacker(packed).Read(values.size(), read.data()));
    read.resize(values.size());
    ASSERT_EQ(read, values) << width;
  }
}

TEST(Packing, RefusesCutOrImpossibleBytes) {
  std::vector<uint64_t> values(512);
  values[3] = 1000;
  std::string packed;
  Pack(values, packed);
  EXPECT_FALSE(Unpacker(packed.substr(0, packed.size() - 1)).Read(512, values.data()));
  EXPECT_FALSE(Unpacker(std::string(9000, '\x41')).Read(512, values.data()));
}

TEST(Packing, KeepsRisingValuesOverTheWholeRange) {
  const std::vector<std::vector<int64_t>> cases = {
      {5}, {-7, -7, 3, 13, 16}, {INT64_MIN, 0, INT64_MAX}};
  for (const std::vector<int64_t>& values : cases) {
    std::string packed;
    PackRising(values, packed);
    std::vector<int64_t> read(512);
    ASSERT_TRUE(RisingUnpacker(packed).Read(values.size(), read.data()));
    read.resize(values.size());
    EXPECT_EQ(read, values);
  }
}

TEST(Packing, TakesOneBitForAClockThatTicksInSeconds) {
  std::vector<int64_t> times;
  for (int64_t i = 0; i < 512; ++i) times.push_back(i / 43 * 1'000'000'000);
  std::string packed;
  PackRising(times, packed);
  EXPECT_EQ(packed.size(), 16 + 9 + 512 / 8);
}

TEST(KeyBlock, KeepsAnyBytes) {
  const std::string block = EncodeKeyBlock(std::vector<uint64_t>{3, 0, 1}, std::string("a\0\xff"
                                                                                       "7",
                                                                                       4));
  std::string storage;
  std::vector<std::string_view> keys;
  ASSERT_TRUE(DecodeKeyBlock(block, 3, storage, keys));
  EXPECT_EQ(keys, (std::vector<std::string_view>{std::string_view("a\0\xff", 3), "", "7"}));
  EXPECT_FALSE(DecodeKeyBlock(block, 2, storage, keys));
}

TEST(Layout, KeysRiseInTheOrderOfWriting) {
  using layout::KeyWithinTrace;
  EXPECT_LT(KeyWithinTrace(layout::kTime, 255), KeyWithinTrace(layout::kId, 256));
  EXPECT_LT(KeyWithinTrace(layout::kTime, uint64_t{1} << 40), KeyWithinTrace(layout::kBytes, 9));
  EXPECT_LT(KeyWithinTrace(layout::kSize, 256), KeyWithinTrace(layout::kBytes, 255));
}

}  // namespace
}  // namespace cachereplay
