#pragma once

#include <cstddef>
#include <span>
#include <type_traits>
#include <utility>

namespace cachereplay {

// Zeroed, 64-byte aligned memory. Large areas come untouched from the kernel, on huge pages where
// it has them. Throws std::bad_alloc, as any container does.
void* AllocateZeroed(size_t bytes);
// Keeps the content and zeroes what is added. `new_bytes` is at least `bytes`.
void* GrowZeroed(void* memory, size_t bytes, size_t new_bytes);
void FreeZeroed(void* memory, size_t bytes);

// State indexed by a dense id. Elements start as all zero bytes, whatever T's initialisers say,
// so let zero mean "absent". A part that is never touched costs no memory.
template <typename T>
class FlatArray {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  FlatArray() = default;
  explicit FlatArray(size_t size)
      : data_(static_cast<T*>(AllocateZeroed(size * sizeof(T)))), size_(size) {}
  FlatArray(FlatArray&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)), size_(std::exchange(other.size_, 0)) {}
  FlatArray& operator=(FlatArray&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~FlatArray() { FreeZeroed(data_, size_ * sizeof(T)); }

  // Adds zeroed elements up to `size`. Invalidates pointers.
  void Grow(size_t size) {
    if (size <= size_) return;
    data_ = static_cast<T*>(GrowZeroed(data_, size_ * sizeof(T), size * sizeof(T)));
    size_ = size;
  }

  T& operator[](size_t index) { return data_[index]; }
  const T& operator[](size_t index) const { return data_[index]; }
  // Always inlined: GCC takes a function that only prefetches for one without effect.
  [[gnu::always_inline]] void Prefetch(size_t index) const { __builtin_prefetch(data_ + index); }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* data() { return data_; }
  const T* data() const { return data_; }
  T* begin() { return data_; }
  T* end() { return data_ + size_; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }

 private:
  T* data_ = nullptr;
  size_t size_ = 0;
};

}  // namespace cachereplay
