#pragma once

#include <string_view>

namespace cachereplay {

// page/report.html with its style and scripts inside, as the build put it together. It still has
// the slots {{title}} and {{data}}, in that order.
std::string_view ReportPage();

}  // namespace cachereplay
