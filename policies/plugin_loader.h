#pragma once

#include <string>

#include "base/status.h"
#include "policies/registry.h"

namespace cachereplay {

// Adds the policies of a shared library written against policies/plugin.h: all of them, or none if
// it fails. The library's code runs in this process and stays loaded, so the path must come from
// whoever starts the process, never from a request. The executable must export its symbols.
//
// The policies come guarded. One that throws, overfills the cache, or claims hits that no cache of
// its capacity could have had throws a std::runtime_error whose text names it and the request.
Status LoadPlugin(const std::string& path, PolicyRegistry& registry);

}  // namespace cachereplay
