#include "base/flat_array.h"

#include <sys/mman.h>

#include <cstring>
#include <new>

namespace cachereplay {
namespace {

constexpr size_t kHugePage = size_t{2} << 20;
constexpr std::align_val_t kCacheLine{64};

bool IsMapped(size_t bytes) { return bytes >= kHugePage / 2; }
size_t WholePages(size_t bytes) { return (bytes + kHugePage - 1) & ~(kHugePage - 1); }

void* Checked(void* mapping) {
  if (mapping == MAP_FAILED) throw std::bad_alloc();
  return mapping;
}

}  // namespace

void* AllocateZeroed(size_t bytes) {
  if (!IsMapped(bytes)) return std::memset(::operator new(bytes, kCacheLine), 0, bytes);
  void* memory = Checked(mmap(nullptr, WholePages(bytes), PROT_READ | PROT_WRITE,
                              MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  madvise(memory, WholePages(bytes), MADV_HUGEPAGE);
  return memory;
}

void* GrowZeroed(void* memory, size_t bytes, size_t new_bytes) {
#ifndef __SANITIZE_THREAD__  // ThreadSanitizer does not follow mremap.
  if (IsMapped(bytes)) {
    return Checked(mremap(memory, WholePages(bytes), WholePages(new_bytes), MREMAP_MAYMOVE));
  }
#endif
  void* grown = AllocateZeroed(new_bytes);
  if (bytes > 0) std::memcpy(grown, memory, bytes);
  FreeZeroed(memory, bytes);
  return grown;
}

void FreeZeroed(void* memory, size_t bytes) {
  if (IsMapped(bytes)) {
    munmap(memory, WholePages(bytes));
  } else {
    ::operator delete(memory, kCacheLine);
  }
}

}  // namespace cachereplay
