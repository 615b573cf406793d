#include "server/rpc/machine.h"

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

#include <fmt/format.h>
#include <sched.h>

namespace cachereplay {
namespace {

constexpr uint64_t kNoLimit = ~uint64_t{0};

uint64_t BytesOf(uint64_t pages) { return pages * sysconf(_SC_PAGESIZE); }

// A file that is missing, or says "max", sets no limit.
uint64_t LimitIn(const std::string& path) {
  uint64_t limit = 0;
  return std::ifstream(path) >> limit ? limit : kNoLimit;
}

}  // namespace

unsigned UsableCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

uint64_t GroupMemoryLimit(std::istream& groups, const std::string& mount) {
  uint64_t bytes = kNoLimit;
  // Lines are "0::PATH" in version 2, and "N:memory:PATH" in version 1.
  for (std::string line; std::getline(groups, line);) {
    const size_t path = line.find(":/");
    if (path == line.npos) continue;
    const bool is_unified = line.starts_with("0::");
    if (!is_unified && !line.substr(0, path).ends_with(":memory")) continue;
    // A container sees its own group as the root, whatever the path says.
    for (std::string group = line.substr(path + 1);; group.erase(group.rfind('/'))) {
      const std::string file = is_unified
                                   ? fmt::format("{}{}/memory.max", mount, group)
                                   : fmt::format("{}/memory{}/memory.limit_in_bytes", mount, group);
      bytes = std::min(bytes, LimitIn(file));
      if (group.empty()) break;
    }
  }
  return bytes;
}

uint64_t UsableMemory() {
  std::ifstream groups("/proc/self/cgroup");
  return std::min(BytesOf(sysconf(_SC_PHYS_PAGES)), GroupMemoryLimit(groups, "/sys/fs/cgroup"));
}

uint64_t MemoryInUse() {
  uint64_t mapped = 0;
  uint64_t resident = 0;
  uint64_t from_files = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident >> from_files;
  return BytesOf(resident - std::min(from_files, resident));
}

void ReturnFreeMemory() { malloc_trim(0); }

}  // namespace cachereplay
