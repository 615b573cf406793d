#pragma once

#include <string_view>

#include "base/status.h"
#include "base/text.h"

namespace cachereplay {

// Which size an object has when its requests show several.
enum class SizeRule { kLargest, kFirst, kSplit };

inline StatusOr<SizeRule> ParseSizeRule(std::string_view text) {
  if (text.empty() || text == "largest") return SizeRule::kLargest;
  if (text == "first") return SizeRule::kFirst;
  if (text == "split") return SizeRule::kSplit;
  return Invalid("Unknown size rule {}.{} Give largest, first or split.", Quoted(text),
                 DidYouMean(text, {"largest", "first", "split"}));
}

}  // namespace cachereplay
