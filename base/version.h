#pragma once

namespace cachereplay {

// As "1.2.3".
const char* Version();

}  // namespace cachereplay
