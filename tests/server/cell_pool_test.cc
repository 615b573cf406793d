#include "server/replay/cell_pool.h"

#include <chrono>
#include <set>
#include <string>

#include <gtest/gtest.h>

namespace cachereplay {
namespace {

using Names = std::set<std::string>;

// Tasks that run until they are told to finish.
class CellPoolTest : public testing::Test {
 protected:
  ~CellPoolTest() override {
    const std::lock_guard lock(mutex_);
    closing_ = true;
    changed_.notify_all();
  }

  // Named `batch` with 1, 2 and so on.
  void Submit(const char* batch, const std::vector<uint64_t>& memories) {
    std::deque<CellPool::Task> tasks;
    for (const uint64_t memory : memories) {
      tasks.push_back({memory, [this, name = batch + std::to_string(tasks.size() + 1)] {
                         std::unique_lock lock(mutex_);
                         running_.insert(name);
                         changed_.notify_all();
                         changed_.wait(lock, [&] { return closing_ || !running_.contains(name); });
                       }});
    }
    pool_.Submit(batch, std::move(tasks), 100);
  }

  void Finish(const std::string& name) {
    const std::lock_guard lock(mutex_);
    running_.erase(name);
    changed_.notify_all();
  }

  // Waits for these to run, and a little longer for any that should not.
  void ExpectRunning(const Names& names) {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, std::chrono::seconds(30), [&] { return running_ == names; });
    changed_.wait_for(lock, std::chrono::milliseconds(20), [&] { return running_ != names; });
    EXPECT_EQ(running_, names);
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  Names running_;
  bool closing_ = false;
  CellPool pool_{/*threads=*/2, /*memory_budget=*/100};
};

TEST_F(CellPoolTest, ANewBatchStartsAtOnceAndThenSharesTheThreads) {
  Submit("sweep", {1, 1, 1, 1});
  ExpectRunning({"sweep1", "sweep2"});
  Submit("small", {1, 1});
  ExpectRunning({"sweep1", "sweep2", "small1"});
  Finish("sweep1");
  ExpectRunning({"sweep2", "small1"});
  Finish("small1");
  ExpectRunning({"sweep2", "small2"});
}

TEST_F(CellPoolTest, ATaskWaitsForMemoryAndOneAboveTheBudgetRunsAlone) {
  Submit("a", {60, 60, 500, 1});
  ExpectRunning({"a1"});
  Finish("a1");
  ExpectRunning({"a2"});
  Finish("a2");
  ExpectRunning({"a3"});
  EXPECT_EQ(pool_.load().waiting, 1);
  Finish("a3");
  ExpectRunning({"a4"});
}

TEST_F(CellPoolTest, SmallTasksPassOneThatWaitsForMemoryButLeaveItRoom) {
  Submit("first", {50});
  ExpectRunning({"first1"});
  Submit("large", {70});
  Submit("small", {20});
  ExpectRunning({"first1", "small1"});
  Submit("third", {20});  // It would fit now, and then leave only 60.
  ExpectRunning({"first1", "small1"});
  Finish("first1");
  ExpectRunning({"large1", "small1"});
}

TEST_F(CellPoolTest, WithdrawnTasksNeverStart) {
  const char* const batch = "a";
  Submit(batch, {1, 1, 1});
  ExpectRunning({"a1", "a2"});
  pool_.Withdraw(batch);
  Finish("a1");
  ExpectRunning({"a2"});
}

}  // namespace
}  // namespace cachereplay
