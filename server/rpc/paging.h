#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include <absl/strings/escaping.h>

#include "base/status.h"

namespace cachereplay {

// One page of a listing by name. Its token wraps the last name given.
class Page {
 public:
  template <typename Request>
  static StatusOr<Page> Of(const Request& request) {
    constexpr int kDefaultSize = 100;
    constexpr int kLargestSize = 1000;
    if (request.page_size() < 0) {
      return Invalid("page_size is {}. Give a positive number, or 0 for the default.",
                     request.page_size());
    }
    Page page;
    page.room_ =
        request.page_size() == 0 ? kDefaultSize : std::min(request.page_size(), kLargestSize);
    if (request.page_token().empty()) return page;
    if (!absl::WebSafeBase64Unescape(request.page_token(), &page.last_) ||
        !page.last_.starts_with(kMark)) {
      return Invalid("page_token is not one that this server gave. Start again with an empty one.");
    }
    page.last_.erase(0, kMark.size());
    return page;
  }

  // Where the page starts, until the first Admit.
  std::string after() const { return last_; }

  // Whether the item belongs on this page. The first that does not sets the response's token.
  template <typename Response>
  bool Admit(std::string_view name, Response& response) {
    if (room_ == 0) {
      response.set_next_page_token(absl::WebSafeBase64Escape(std::string(kMark) + last_));
      return false;
    }
    --room_;
    last_ = name;
    return true;
  }

 private:
  static constexpr std::string_view kMark = "after:";
  int room_ = 0;
  std::string last_;
};

}  // namespace cachereplay
