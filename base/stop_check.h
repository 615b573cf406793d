#pragma once

#include <functional>
#include <utility>

#include "base/status.h"

namespace cachereplay {

// How cancellation and deadlines reach long loops. Call it every few milliseconds of work, and
// return its error as it is. May be called from any thread. The default never stops.
class StopCheck {
 public:
  StopCheck() = default;
  explicit StopCheck(std::function<Status()> check) : check_(std::move(check)) {}

  Status operator()() const { return check_ ? check_() : OkStatus(); }

 private:
  std::function<Status()> check_;
};

}  // namespace cachereplay
