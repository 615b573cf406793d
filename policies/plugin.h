// The one header that a plug-in includes. See docs/plugins.md.
//
//   cachereplay::PolicyInfo DescribeMine() { return {.name = "mine", ...}; }
//   CACHEREPLAY_PLUGIN(DescribeMine)
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "base/random.h"
#include "policies/policy_info.h"

namespace cachereplay {

// Raise it with any change to the installed headers that built plug-ins would not survive.
inline constexpr uint32_t kPluginVersion = 1;

// Catches what a version cannot: another standard library, its debug mode, or edited headers.
constexpr uint64_t PluginLayout() {
  uint64_t layout = 0;
  for (const size_t size :
       {sizeof(std::string), sizeof(std::vector<int>), sizeof(Status), sizeof(Parameter),
        sizeof(Arguments), sizeof(RequestBlock), sizeof(TraceShape), sizeof(ObjectTable),
        sizeof(Outcomes), sizeof(PolicySetup), sizeof(PolicyTraits), sizeof(PolicyInfo)}) {
    layout = Mix64(layout + size);
  }
  return layout;
}

// What a plug-in exports. The first two members keep their place in every version.
struct PluginManifest {
  uint32_t version = kPluginVersion;
  uint64_t layout = PluginLayout();
  std::vector<PolicyInfo> (*policies)() = nullptr;
};

namespace plugin_internal {

// The program's side: these call the plug-in's own functions, and contain their failures.
void GuardedRefine(const PolicyInfo& own, const Arguments& arguments, PolicyTraits& traits);
Status GuardedCheck(const PolicyInfo& own, const Arguments& arguments, const PolicySetup& setup);
PolicyOr GuardedCreate(const PolicyInfo& own, const Arguments& arguments, const PolicySetup& setup);

// A template, because PolicyInfo holds plain functions, which can learn of `own` in no other way.
template <PolicyInfo (*describe)()>
PolicyInfo Guarded() {
  static const PolicyInfo own = describe();
  PolicyInfo info = own;
  info.refine = [](const Arguments& arguments, PolicyTraits& traits) {
    GuardedRefine(own, arguments, traits);
  };
  info.check = [](const Arguments& arguments, const PolicySetup& setup) {
    return GuardedCheck(own, arguments, setup);
  };
  info.create = [](const Arguments& arguments, const PolicySetup& setup) {
    return GuardedCreate(own, arguments, setup);
  };
  return info;
}

template <PolicyInfo (*... describe)()>
std::vector<PolicyInfo> GuardAll() {
  return {Guarded<describe>()...};
}

}  // namespace plugin_internal
}  // namespace cachereplay

// Lists the functions that describe the plug-in's policies. Use it once, outside any namespace.
#define CACHEREPLAY_PLUGIN(...)                                                                 \
  extern "C"                                                                                    \
      [[gnu::visibility("default")]] const ::cachereplay::PluginManifest cachereplay_plugin = { \
          .policies = ::cachereplay::plugin_internal::GuardAll<__VA_ARGS__>};
