#include "base/flat_array.h"
#include "base/names.h"
#include "base/parameters.h"
#include "base/random.h"
#include "base/text.h"
#include "base/units.h"
#include "tests/support/status.h"

namespace cachereplay {
namespace {

using Type = Parameter::Type;

TEST(Units, ReadsBytesInBothSystems) {
  EXPECT_EQ(ParseBytes("500B"), 500);
  EXPECT_EQ(ParseBytes("2GB"), 2'000'000'000);
  EXPECT_EQ(ParseBytes("1.5 kib"), 1536);
  for (const char* bad : {"", "5", "MB", "-1MB", "1..2MB", "1XB", "99999PiB", "nanB"}) {
    EXPECT_EQ(ParseBytes(bad), std::nullopt) << bad;
  }
}

TEST(Units, CountsAreWholeAndExact) {
  EXPECT_EQ(ParseCount("2.5e3"), 2500);
  EXPECT_EQ(ParseCount("18446744073709551615"), ~uint64_t{0});
  for (const char* bad : {"18446744073709551616", "1.5", "1e", "e3", "+1", "1 ", "0x10", "1e99"}) {
    EXPECT_EQ(ParseCount(bad), std::nullopt) << bad;
  }
}

TEST(Units, SharesHaveNoRoundingError) {
  EXPECT_EQ(ParseShareOf("29%", 100), 29);
  EXPECT_EQ(ParseShareOf("0.1%", 1999), 1);
  EXPECT_EQ(ParseShareOf("29", 100), std::nullopt);
}

TEST(Units, ReadsDurations) {
  EXPECT_EQ(ParseDuration("1.5h"), 5400 * kNanosecondsPerSecond);
  EXPECT_EQ(ParseDuration("2ms"), 2'000'000);
  EXPECT_EQ(ParseDuration("1M"), std::nullopt);
  EXPECT_EQ(ParseDuration("10"), std::nullopt);
}

TEST(Units, FormatsForPeople) {
  EXPECT_EQ(FormatCount(1'002'003), "1,002,003");
  EXPECT_EQ(FormatBytes(1023), "1023 B");
  EXPECT_EQ(FormatBytes(3 << 19), "1.5 MiB");
  EXPECT_EQ(FormatSeconds(9000), "2.5 h");
}

TEST(Text, EscapesWhatCouldHarmAndKeepsTheRest) {
  EXPECT_EQ(Printable("caf\xc3\xa9 <b>"), "caf\xc3\xa9 <b>");
  EXPECT_EQ(Printable("a\x1b[2J\n"), "a\\x1b[2J\\x0a");
  EXPECT_EQ(Printable("\xe9t\xc0\xaf\xc2\x9b"), "\\xe9t\\xc0\\xaf\\xc2\\x9b");
}

TEST(Text, SuggestsOnlyNearNames) {
  EXPECT_EQ(DidYouMean("lur", {"fifo", "lru"}), " Did you mean 'lru'?");
  EXPECT_EQ(DidYouMean("optimal", {"fifo", "lru"}), "");
}

TEST(Names, ArePrintableAndUnique) {
  EXPECT_TRUE(CheckName("It", "web/2024 \xc3\xa9").ok());
  EXPECT_TRUE(Fails(CheckName("It", "a\nb"), "printable"));
  EXPECT_TRUE(Fails(CheckName("It", std::string(201, 'x')), "200"));
  EXPECT_NE(UniqueName("x"), UniqueName("x"));
}

TEST(Random, MixesAsSplitMix64Does) { EXPECT_EQ(Mix64(0x9e3779b97f4a7c15), 0xe220a8397b1dcdaf); }

TEST(FlatArray, KeepsItsContentAndZeroesTheRestAsItGrows) {
  FlatArray<uint64_t> array(3);
  for (const size_t size : {1'000, 200'000, 900'000}) {
    const size_t last = array.size() - 1;
    array[last] = size;
    array.Grow(size);
    EXPECT_EQ(array[last], size);
    EXPECT_EQ(array[last + 1] + array[size - 1], 0);
  }
}

StatusOr<std::string> ResolveInner(std::string_view specification) {
  ASSIGN_OR_RETURN(const Arguments inner,
                   Arguments::Parse(specification, {{"k", Type::kCount, "2"}}));
  return inner.Spelling();
}

StatusOr<Arguments> Parse(std::string_view specification) {
  return Arguments::Parse(
      specification, {{.name = "share", .type = Type::kReal, .default_value = "0.5", .maximum = 1},
                      {.name = "window", .type = Type::kInterval, .required = true},
                      {.name = "sizes", .type = Type::kCounts, .minimum = 1},
                      {.name = "inner", .type = Type::kNested, .resolve = ResolveInner}});
}

TEST(Parameters, SpellEveryEffectiveValue) {
  const Arguments arguments = Must(Parse("p:inner=q:sizes=4/9:window=2s"));
  EXPECT_EQ(arguments.Spelling(), "p:share=0.5:window=2s:sizes=4/9:inner=q:inner.k=2");
  EXPECT_EQ(Must(Parse(arguments.Spelling())).Spelling(), arguments.Spelling());
  EXPECT_EQ(arguments.Counts("sizes"), (std::vector<uint64_t>{4, 9}));
  EXPECT_TRUE(arguments.IntervalOf("window").is_time);
  EXPECT_FALSE(arguments.Given("share"));
}

TEST(Parameters, NameTheFaultAndTheRemedy) {
  EXPECT_TRUE(Fails(Parse("p"), "p needs window"));
  EXPECT_TRUE(Fails(Parse("p:windw=1"), "Did you mean 'window'?"));
  EXPECT_TRUE(Fails(Parse("p:window=1:share=nan"), "a number from 0 to 1"));
  EXPECT_TRUE(Fails(Parse("p:window=1:sizes=4/0"), "at least 1"));
  EXPECT_TRUE(Fails(Parse("p:window=1:window=2"), "twice"));
  EXPECT_TRUE(Fails(Parse("p:window"), "key=value"));
  EXPECT_TRUE(Fails(Parse("p:window=1:inner.k=3"), "p needs inner"));
  EXPECT_TRUE(Fails(Parse("p:window=1:inner=q:inner.j=3"), "q has no parameter 'j'"));
}

}  // namespace
}  // namespace cachereplay
