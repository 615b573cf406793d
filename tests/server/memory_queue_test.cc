#include "server/rpc/memory_queue.h"

#include <chrono>
#include <future>
#include <thread>

#include "server/replay/cell_pool.h"
#include "tests/support/status.h"

namespace cachereplay {
namespace {

using Repeat = MemoryQueue::Repeat;

void Pause() { std::this_thread::sleep_for(std::chrono::milliseconds(1)); }

// Calls that hold made-up memory until they are told to finish, under a limit of 100.
class MemoryQueueTest : public testing::Test {
 protected:
  struct Call {
    std::atomic<int> starts = 0;
    std::atomic<bool> holds = false;
    std::atomic<bool> finish = false;
    std::atomic<bool> cancel = false;
    std::future<Status> result;
  };

  ~MemoryQueueTest() override {
    cell_ends_ = true;
    for (Call& call : calls_) call.cancel = true;
  }

  Call& Start(uint64_t memory, Repeat repeat = Repeat::kHere) {
    Call& call = calls_.emplace_back();
    const StopCheck stop([&call] { return call.cancel ? absl::CancelledError("left") : Status(); });
    const auto body = [this, &call, memory](const StopCheck& check) {
      in_use_ += memory;
      ++call.starts;
      call.holds = true;
      Status status;
      while ((status = check()).ok() && !call.finish) Pause();
      in_use_ -= memory;
      call.holds = false;
      return status;
    };
    call.result = std::async(std::launch::async,
                             [this, repeat, stop, body] { return queue_.Run(repeat, stop, body); });
    return call;
  }

  void ReviewUntil(const std::function<bool()>& condition) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(60);
    do {
      ASSERT_LT(std::chrono::steady_clock::now(), deadline);
      queue_.Review(in_use_, cells_);
      Pause();
    } while (!condition());
  }

  Status Outcome(Call& call) {
    ReviewUntil([&] { return call.result.wait_for(std::chrono::seconds(0)) == kReady; });
    if (HasFatalFailure()) call.cancel = true;
    return call.result.get();
  }

  // A cell that holds memory until `cell_ends_` is set.
  void StartCell(uint64_t memory) {
    const auto run = [this, memory] {
      in_use_ += memory;
      while (!cell_ends_) Pause();
      in_use_ -= memory;
    };
    cells_.Submit(this, {{memory, run}}, 1);
  }

  static constexpr auto kReady = std::future_status::ready;
  std::atomic<uint64_t> in_use_ = 0;
  std::atomic<bool> cell_ends_ = false;
  MemoryQueue queue_{100};
  CellPool cells_{/*threads=*/1, /*memory_budget=*/100};
  std::list<Call> calls_;
};

TEST_F(MemoryQueueTest, CallsWaitForARunningCellAndMayBeCancelledMeanwhile) {
  StartCell(80);
  ReviewUntil([&] { return in_use_ == 80; });
  Call& paused = Start(40);
  ReviewUntil([&] { return queue_.waiting() == 1; });
  Call& late = Start(1);
  Call& impatient = Start(1);
  ReviewUntil([&] { return queue_.waiting() == 3; });
  impatient.cancel = true;
  EXPECT_TRUE(Fails(Outcome(impatient), "left", StatusCode::kCancelled));
  EXPECT_EQ(late.starts + impatient.starts, 0);

  paused.finish = late.finish = cell_ends_ = true;
  EXPECT_TRUE(Outcome(paused).ok());
  EXPECT_TRUE(Outcome(late).ok());
  EXPECT_EQ(paused.starts, 1);
}

TEST_F(MemoryQueueTest, ACallThatCanRunAgainGivesWayBeforeAStream) {
  Call& curve = Start(60);
  ReviewUntil([&] { return curve.holds.load(); });
  Call& upload = Start(60, Repeat::kByClient);
  ReviewUntil([&] { return upload.holds && !curve.holds; });
  upload.finish = curve.finish = true;
  EXPECT_TRUE(Outcome(upload).ok());
  EXPECT_TRUE(Outcome(curve).ok());
  EXPECT_EQ(upload.starts, 1);
  EXPECT_EQ(curve.starts, 2);
}

TEST_F(MemoryQueueTest, TheLaterOfTwoStreamsIsToldToTryAgainOnceThereIsRoom) {
  Call& first = Start(60, Repeat::kByClient);
  ReviewUntil([&] { return first.holds.load(); });
  Call& second = Start(60, Repeat::kByClient);
  ReviewUntil([&] { return second.starts == 1 && !second.holds; });
  EXPECT_NE(second.result.wait_for(std::chrono::milliseconds(20)), kReady);
  first.finish = true;
  EXPECT_TRUE(Outcome(first).ok());
  EXPECT_TRUE(Fails(Outcome(second), "try again", StatusCode::kUnavailable));
}

TEST_F(MemoryQueueTest, ACallThatIsTooLargeAloneIsRefused) {
  EXPECT_TRUE(Fails(Outcome(Start(101)), "--max-memory", StatusCode::kResourceExhausted));
  ReviewUntil([] { return true; });
  Call& fitting = Start(100);
  ReviewUntil([&] { return fitting.holds.load(); });
  fitting.finish = true;
  EXPECT_TRUE(Outcome(fitting).ok());
}

TEST_F(MemoryQueueTest, ACellWaitsForWhatACallHolds) {
  Call& upload = Start(60);
  ReviewUntil([&] { return upload.holds.load(); });
  ReviewUntil([] { return true; });
  StartCell(50);
  std::this_thread::sleep_for(std::chrono::milliseconds(20));
  EXPECT_EQ(in_use_, 60);
  upload.finish = true;
  EXPECT_TRUE(Outcome(upload).ok());
  ReviewUntil([&] { return in_use_ == 50; });
}

}  // namespace
}  // namespace cachereplay
