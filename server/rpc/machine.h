// What the machine, or the container, gives this process.
#pragma once

#include <cstdint>
#include <iosfwd>
#include <string>

namespace cachereplay {

unsigned UsableCores();
uint64_t UsableMemory();
// The tightest limit on these control groups or above them. `groups` is as /proc/self/cgroup.
uint64_t GroupMemoryLimit(std::istream& groups, const std::string& mount);
// Without what the kernel can drop and read again from files.
uint64_t MemoryInUse();
// Hands the allocator's free pages back to the kernel.
void ReturnFreeMemory();

}  // namespace cachereplay
