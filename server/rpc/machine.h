// What the machine, or the container, gives this process.
#pragma once

#include <cstdint>

namespace cachereplay {

unsigned UsableCores();
uint64_t UsableMemory();
// Without what the kernel can drop and read again from files.
uint64_t MemoryInUse();
// Hands the allocator's free pages back to the kernel.
void ReturnFreeMemory();

}  // namespace cachereplay
