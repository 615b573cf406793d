// A plug-in that holds a worker in the middle of its share, so that slurm.sh can kill it there.
#include <unistd.h>

#include <chrono>
#include <filesystem>
#include <thread>

#include <fmt/format.h>

#include "policies/plugin.h"

namespace cachereplay {
namespace {

// Caches nothing, and does not start while the current folder has a file named "gate".
class Gated final : public InlinedPolicy<Gated> {
 public:
  Gated(const Arguments& /*arguments*/, const PolicySetup& /*setup*/) {
    if (std::filesystem::exists("gate")) fmt::print(stderr, "At the gate: {}\n", getpid());
    while (std::filesystem::exists("gate")) {
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
  }

  bool Access(const Request& /*request*/) override { return false; }
  bool Contains(const Request& /*request*/) const override { return false; }
  ObjectId LikelyVictim() override { return kNoObject; }
  uint64_t used() const override { return 0; }
};

PolicyInfo DescribeGated() { return {.name = "gated", .create = Construct<Gated>}; }

}  // namespace
}  // namespace cachereplay

CACHEREPLAY_PLUGIN(cachereplay::DescribeGated)
