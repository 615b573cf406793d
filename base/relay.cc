#include "base/relay.h"

namespace cachereplay {

Relay::~Relay() {
  {
    const std::lock_guard lock(mutex_);
    is_closing_ = true;
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

Status Relay::Send() {
  if (!thread_.joinable()) thread_ = std::thread([this] { Serve(); });
  {
    const std::lock_guard lock(mutex_);
    ++sent_;
  }
  changed_.notify_one();
  return WaitUntilAtMost(kSlots - 1);
}

Status Relay::WaitUntilAtMost(size_t undone) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return sent_ - done_ <= undone || !status_.ok() || thrown_; });
  if (thrown_) std::rethrow_exception(thrown_);
  return status_;
}

void Relay::Serve() {
  std::unique_lock lock(mutex_);
  while (status_.ok() && !thrown_) {
    changed_.wait(lock, [&] { return done_ < sent_ || is_closing_; });
    if (is_closing_) return;
    lock.unlock();
    try {
      Status status = work_(done_ % kSlots);
      lock.lock();
      status_ = std::move(status);
    } catch (...) {
      lock.lock();
      thrown_ = std::current_exception();
    }
    ++done_;
    changed_.notify_one();
  }
}

}  // namespace cachereplay
