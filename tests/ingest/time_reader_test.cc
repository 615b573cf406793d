#include "server/ingest/text/time_reader.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "base/random.h"

namespace cachereplay::ingest {
namespace {

// What a reader makes of `text` after it has read `earlier`.
std::optional<int64_t> ReadAfter(std::string_view earlier, std::string_view text) {
  const Settings settings;
  const std::vector<std::string_view> lines;
  FileStart start{.settings = settings, .lines = lines};
  TimeReader reader(start);
  int64_t time = 0;
  reader.Read(earlier, time);
  return reader.Read(text, time).has_record() ? std::optional(time) : std::nullopt;
}

TEST(TimeReader, StepsWithinAMinute) {
  const std::string_view earlier = "01/Jan/1970:01:01:36 +0100";
  EXPECT_EQ(ReadAfter(earlier, "01/Jan/1970:01:01:59 +0100"), 119 * kSecond);
  EXPECT_EQ(ReadAfter(earlier, "01/Jan/1970:01:01:07 +0100"), 67 * kSecond);
  EXPECT_EQ(ReadAfter(earlier, "01/Jan/1970:01:01:07 +0000"), 3667 * kSecond);
  EXPECT_EQ(ReadAfter(earlier, "01/Jan/1970:01:01:61 +0100"), std::nullopt);
  EXPECT_EQ(ReadAfter("01/Jan/1970:24:00:00 +0000", "01/Jan/1970:24:00:01 +0000"), std::nullopt);
}

TEST(TimeReader, ReadsATimeAsIfItWereTheFirst) {
  constexpr std::string_view kMarks = "0123456789:/ +-.Tx";
  Random random(1);
  const auto pick = [&](uint64_t bound) { return random.Next() % bound; };
  int readable = 0;
  for (int round = 0; round < 50'000; ++round) {
    std::string earlier = fmt::format("{:02}/Mar/2024:{:02}:{:02}:{:02} -0700", 1 + pick(31),
                                      20 + pick(5), pick(2) * 59, pick(62));
    for (uint64_t n = pick(3); n > 0; --n) earlier[pick(26)] = kMarks[pick(kMarks.size())];
    std::string text = earlier;
    text.replace(18, 2, fmt::format("{:02}", pick(70)));
    if (pick(4) == 0) text[pick(26)] = kMarks[pick(kMarks.size())];
    const std::optional<int64_t> alone = ReadAfter("", text);
    ASSERT_EQ(ReadAfter(earlier, text), alone) << earlier << ", then " << text;
    readable += alone.has_value();
  }
  EXPECT_GT(readable, 10'000);
}

}  // namespace
}  // namespace cachereplay::ingest
