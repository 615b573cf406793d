#include "base/relay.h"

#include <array>
#include <latch>
#include <new>
#include <numeric>
#include <vector>

#include "tests/support/status.h"

namespace cachereplay {
namespace {

TEST(Relay, WorksOnEveryBufferInOrder) {
  std::array<int, Relay::kSlots> buffers{};
  std::vector<int> seen;
  Relay relay([&](size_t slot) {
    seen.push_back(buffers[slot]);
    return OkStatus();
  });
  std::vector<int> numbers(5000);
  std::iota(numbers.begin(), numbers.end(), 0);
  for (const int number : numbers) {
    buffers[relay.slot()] = number;
    ASSERT_TRUE(relay.Send().ok());
  }
  ASSERT_TRUE(relay.Drain().ok());
  EXPECT_EQ(seen, numbers);
}

TEST(Relay, LetsTheCallerRunAheadAndStopsAtAFailure) {
  std::latch all_sent(1);
  int calls = 0;
  {
    Relay relay([&](size_t /*slot*/) {
      all_sent.wait();
      return ++calls == 2 ? Invalid("the second") : OkStatus();
    });
    for (size_t i = 1; i < Relay::kSlots; ++i) EXPECT_TRUE(relay.Send().ok());
    all_sent.count_down();
    EXPECT_EQ(relay.Drain().message(), "the second");
    for (size_t i = 0; i <= Relay::kSlots; ++i) EXPECT_EQ(relay.Send().message(), "the second");
  }
  EXPECT_EQ(calls, 2);
}

TEST(Relay, ThrowsWhatTheWorkThrew) {
  Relay relay([](size_t /*slot*/) -> Status { throw std::bad_alloc(); });
  EXPECT_THROW(
      {
        relay.Send().IgnoreError();
        relay.Drain().IgnoreError();
      },
      std::bad_alloc);
}

}  // namespace
}  // namespace cachereplay
