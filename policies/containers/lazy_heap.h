#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace cachereplay {

// A priority queue whose elements go stale instead of being removed; the caller's `is_live` tells
// which, and a stale element must stay stale. A push only appends: elements are put in order when
// the first is asked for, so those that go stale before then cost next to nothing.
//
// `a.Before(b)` orders the elements. Memory stays within a constant factor of the most live ones.
template <typename T>
class LazyHeap {
 public:
  struct NeverStale {
    bool operator()(const T& /*element*/) const { return true; }
  };

  template <typename IsLive = NeverStale>
  void Push(const T& element, IsLive is_live = {}) {
    if (elements_.size() == limit_) [[unlikely]] {
      DropStale(is_live);
    }
    elements_.push_back(element);
  }

  // The first live element, or null if there is none. Valid until the next change.
  template <typename IsLive = NeverStale>
  const T* First(IsLive is_live = {}) {
    for (; ordered_ < elements_.size(); ++ordered_) Raise(ordered_, elements_[ordered_]);
    while (!elements_.empty() && !is_live(elements_[0])) Pop();
    return elements_.empty() ? nullptr : elements_.data();
  }

  // Removes the element that First has just given.
  T Pop() {
    const T first = elements_[0];
    const T last = elements_.back();
    elements_.pop_back();
    const size_t size = ordered_ = elements_.size();
    if (size == 0) return first;
    // The last element belongs near the bottom, so the hole sinks all the way, without a branch.
    size_t hole = 0;
    for (size_t child = 1; child < size; child = 2 * hole + 1) {
      child += elements_[std::min(child + 1, size - 1)].Before(elements_[child]);
      elements_[hole] = elements_[child];
      hole = child;
    }
    Raise(hole, last);
    return first;
  }

 private:
  static constexpr size_t kSmallestLimit = 64;

  void Raise(size_t hole, T element) {
    for (; hole > 0 && element.Before(elements_[(hole - 1) / 2]); hole = (hole - 1) / 2) {
      elements_[hole] = elements_[(hole - 1) / 2];
    }
    elements_[hole] = element;
  }

  template <typename IsLive>
  [[gnu::noinline]] void DropStale(IsLive is_live) {
    size_t kept = 0;
    for (const T element : elements_) {
      elements_[kept] = element;
      kept += is_live(element);
    }
    elements_.resize(kept);
    ordered_ = 0;
    limit_ = std::max(kSmallestLimit, 2 * kept);
  }

  std::vector<T> elements_;
  size_t ordered_ = 0;  // This many elements at the start form a binary heap.
  size_t limit_ = kSmallestLimit;
};

}  // namespace cachereplay
