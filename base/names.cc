#include "base/names.h"

#include <array>
#include <ctime>
#include <random>

#include "base/text.h"

namespace cachereplay {

Status CheckName(std::string_view what, std::string_view name) {
  constexpr size_t kLongestName = 200;
  if (!name.empty() && name.size() <= kLongestName && Printable(name) == name) return OkStatus();
  return Invalid("{} cannot be {}. Give 1 to {} bytes of printable text.", what, Quoted(name),
                 kLongestName);
}

std::string UniqueName(std::string_view prefix) {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  tm parts{};
  std::array<char, 32> date{};
  strftime(date.data(), date.size(), "%Y%m%d-%H%M%S", gmtime_r(&now.tv_sec, &parts));
  return fmt::format("{}-{}-{:05x}{:06x}", prefix, date.data(), now.tv_nsec / 1000,
                     std::random_device()() & 0xffffff);
}

}  // namespace cachereplay
