// Plug-ins that must not load.
#include "policies/plugin.h"

#if defined(OLD_VERSION)
extern "C" const cachereplay::PluginManifest cachereplay_plugin = {.version = 0};
#elif defined(OTHER_LAYOUT)
extern "C" const cachereplay::PluginManifest cachereplay_plugin = {.layout = 1};
#else
namespace {
cachereplay::PolicyInfo DescribeFresh() { return {.name = "fresh"}; }
cachereplay::PolicyInfo DescribeTaken() { return {.name = "lru"}; }
}  // namespace
CACHEREPLAY_PLUGIN(DescribeFresh, DescribeTaken)
#endif
