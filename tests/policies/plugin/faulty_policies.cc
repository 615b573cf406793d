// A plug-in that loads, and then breaks the rule that its parameter names.
#include <stdexcept>

#include "policies/plugin.h"

namespace cachereplay {
namespace {

// Never evicts.
class Faulty final : public InlinedPolicy<Faulty> {
 public:
  Faulty(const Arguments& arguments, const PolicySetup& setup)
      : fault_(arguments.Text("fault")), seen_(setup.objects()) {
    if (fault_ == "throw-in-create") throw std::logic_error("no start");
  }

  bool Access(const Request& request) override {
    if (fault_ == "throw") throw std::out_of_range("lost\nmy place");
    if (fault_ == "throw-number") throw 42;
    const bool hit = Contains(request) || fault_ == "foresee";
    used_ += hit ? 0 : request.size();
    seen_[request.id()] = true;
    return hit;
  }

  bool Contains(const Request& request) const override { return seen_[request.id()]; }
  ObjectId LikelyVictim() override { return kNoObject; }
  uint64_t used() const override { return fault_ == "hide" ? 0 : used_; }

 private:
  const std::string fault_;
  FlatArray<bool> seen_;
  uint64_t used_ = 0;
};

PolicyInfo DescribeFaulty() {
  return {.name = "faulty",
          .parameters = {{.name = "fault",
                          .type = Parameter::Type::kChoice,
                          .default_value = "overfill",
                          .choices = {"overfill", "hide", "foresee", "throw", "throw-number",
                                      "throw-in-create", "throw-in-refine"}}},
          .refine =
              [](const Arguments& arguments, PolicyTraits&) {
                if (arguments.Text("fault") == "throw-in-refine") throw std::logic_error("unsure");
              },
          .create = Construct<Faulty>};
}

PolicyInfo DescribeUnfinished() { return {.name = "unfinished"}; }

}  // namespace
}  // namespace cachereplay

CACHEREPLAY_PLUGIN(cachereplay::DescribeFaulty, cachereplay::DescribeUnfinished)
