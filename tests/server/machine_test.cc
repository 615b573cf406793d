#include "server/rpc/machine.h"

#include <filesystem>
#include <sstream>

#include <gtest/gtest.h>

#include "tests/support/files.h"

namespace cachereplay {
namespace {

class GroupMemoryLimitTest : public testing::Test {
 protected:
  void Set(const std::string& file, const std::string& limit) {
    std::filesystem::create_directories(std::filesystem::path(mount_.Path(file)).parent_path());
    mount_.Write(file, limit + "\n");
  }
  uint64_t LimitOf(const std::string& lines) {
    std::istringstream groups(lines);
    return GroupMemoryLimit(groups, mount_.path());
  }

 private:
  TemporaryDirectory mount_;
};

TEST_F(GroupMemoryLimitTest, IsTheTightestOnTheWayUp) {
  Set("jobs/memory.max", "900");
  Set("jobs/7/memory.max", "500");
  Set("jobs/7/step/memory.max", "max");
  Set("jobs/8/memory.max", "100");
  EXPECT_EQ(LimitOf("0::/jobs/7/step\n"), 500);
  EXPECT_EQ(LimitOf("0::/jobs\n"), 900);
  EXPECT_EQ(LimitOf("0::/\n"), UINT64_MAX);
}

TEST_F(GroupMemoryLimitTest, FollowsTheMemoryControllerOfVersion1) {
  Set("memory/memory.limit_in_bytes", "9223372036854771712");
  Set("memory/slurm/job_7/memory.limit_in_bytes", "500");
  Set("memory/other/memory.limit_in_bytes", "100");
  EXPECT_EQ(LimitOf("5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n"), 500);
}

TEST_F(GroupMemoryLimitTest, IsAtTheRootInAContainer) {
  Set("memory/memory.limit_in_bytes", "300");
  EXPECT_EQ(LimitOf("4:memory:/docker/abc\n"), 300);
  Set("memory.max", "200");
  EXPECT_EQ(LimitOf("0::/\n"), 200);
}

}  // namespace
}  // namespace cachereplay
