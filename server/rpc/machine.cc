#include "server/rpc/machine.h"

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

#include <sched.h>

namespace cachereplay {
namespace {

uint64_t BytesOf(uint64_t pages) { return pages * sysconf(_SC_PAGESIZE); }

// A file that is missing, or says "max", sets no limit.
uint64_t LimitIn(const std::string& path) {
  uint64_t limit = 0;
  return std::ifstream(path) >> limit ? limit : ~uint64_t{0};
}

}  // namespace

unsigned UsableCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

uint64_t UsableMemory() {
  uint64_t bytes = std::min({BytesOf(sysconf(_SC_PHYS_PAGES)), LimitIn("/sys/fs/cgroup/memory.max"),
                             LimitIn("/sys/fs/cgroup/memory/memory.limit_in_bytes")});
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::/")) continue;
    for (std::string group = line.substr(3); group.size() > 1; group.erase(group.rfind('/'))) {
      bytes = std::min(bytes, LimitIn("/sys/fs/cgroup" + group + "/memory.max"));
    }
  }
  return bytes;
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
