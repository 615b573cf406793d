#include "base/version.h"

namespace cachereplay {

const char* Version() { return CACHEREPLAY_VERSION; }

}  // namespace cachereplay
