#pragma once

#include <cstddef>
#include <utility>

#include "base/flat_array.h"

namespace cachereplay {

// A first-in, first-out queue in one array that doubles when full.
template <typename T>
class RingQueue {
 public:
  size_t size() const { return end_ - begin_; }
  bool empty() const { return begin_ == end_; }
  bool full() const { return size() == slots_.size(); }

  // Counted from the oldest. Past the end it gives a stale or zeroed element, good for a prefetch.
  T& operator[](size_t index) { return slots_[(begin_ + index) & (slots_.size() - 1)]; }
  const T& operator[](size_t index) const { return slots_[(begin_ + index) & (slots_.size() - 1)]; }
  T& front() { return (*this)[0]; }
  const T& front() const { return (*this)[0]; }

  void Push(T element) {
    if (full()) [[unlikely]] {
      Double();
    }
    slots_[end_++ & (slots_.size() - 1)] = element;
  }
  T Pop() { return slots_[begin_++ & (slots_.size() - 1)]; }

  // Drops the elements that `keep` rejects, in order. Leaves half of the slots free, so a queue
  // with lazy deletion can call it whenever it is full, at constant amortised cost.
  template <typename Predicate>
  [[gnu::noinline]] void Compact(Predicate keep) {
    size_t kept = 0;
    for (size_t i = 0, count = size(); i < count; ++i) {
      const T element = (*this)[i];
      (*this)[kept] = element;
      kept += keep(element);
    }
    end_ = begin_ + kept;
    if (2 * kept > slots_.size()) Double();
  }

 private:
  [[gnu::noinline]] void Double() {
    FlatArray<T> larger(2 * slots_.size());
    for (size_t i = 0; i < size(); ++i) larger[i] = (*this)[i];
    end_ = size();
    begin_ = 0;
    slots_ = std::move(larger);
  }

  FlatArray<T> slots_{64};
  size_t begin_ = 0;
  size_t end_ = 0;
};

}  // namespace cachereplay
