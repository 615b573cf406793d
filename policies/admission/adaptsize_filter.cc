#include "policies/admission/adaptsize_filter.h"

#include <algorithm>

#include "policies/admission/admission.h"

namespace cachereplay {
namespace {

constexpr float kKeptShare = 0.3F;  // Of a smoothed rate, at each tuning.
constexpr float kLeastRate = 0.1F;
// Tuning waits until the tracked objects would fill the cache this many times.
constexpr double kLeastOverflow = 3;
constexpr uint64_t kPostponement = 10'000;

}  // namespace

std::vector<Parameter> AdaptSizeFilter::Parameters() {
  return {{.name = "c",
           .type = Parameter::Type::kBytes,
           .default_value = "32KiB",
           .help = "The value of c until the first tuning",
           .minimum = 1},
          IntervalParameter("500000"),
          HorizonParameter()};
}

Parameter AdaptSizeFilter::IntervalParameter(const char* default_value) {
  return {.name = "interval",
          .default_value = default_value,
          .help = "Requests between tunings",
          .minimum = 100,
          .maximum = 4e9};
}

Parameter AdaptSizeFilter::HorizonParameter() {
  return {.name = "horizon",
          .type = Parameter::Type::kReal,
          .default_value = "64",
          .help = "For how many intervals the tuner expects an object to stay popular",
          .minimum = 0.01,
          .maximum = 1e9};
}

AdaptSizeFilter::AdaptSizeFilter(const Arguments& arguments, const PolicySetup& setup)
    : interval_(arguments.Count("interval")),
      capacity_(static_cast<double>(setup.capacity)),
      unit_bytes_(static_cast<double>(BytesPerUnit(setup))),
      inverse_c_(unit_bytes_ / static_cast<double>(arguments.Bytes("c"))),
      until_tuning_(interval_),
      counts_(setup.objects()),
      model_(capacity_, arguments.Real("horizon")),
      random_(setup.seed, kAdmissionStream) {}

void AdaptSizeFilter::Tune() {
  if (tracked_size_ <= kLeastOverflow * capacity_) {
    until_tuning_ = std::min(kPostponement, interval_);
    return;
  }
  until_tuning_ = interval_;
  ++tunings_;
  model_.Clear();
  tracked_size_ = 0;
  size_t kept = 0;
  constexpr size_t kAhead = 32;
  for (size_t i = 0, end = tracked_.size(); i < end; ++i) {
    counts_.Prefetch(tracked_[std::min(i + kAhead, end - 1)].id);
    Tracked object = tracked_[i];
    const auto count = static_cast<float>(counts_[object.id] - 1);
    object.rate = object.rate == 0 ? count : kKeptShare * object.rate + (1 - kKeptShare) * count;
    const bool keep = object.rate >= kLeastRate;
    counts_[object.id] = keep;
    tracked_[kept] = object;
    kept += keep;
  }
  tracked_.resize(kept);
  for (const Tracked& object : tracked_) {
    tracked_size_ += object.size;
    model_.Add(object.rate, object.size);
  }
  inverse_c_ = 1 / model_.BestC();
}

std::vector<PolicyDetail> AdaptSizeFilter::Details() const {
  return {{"c", unit_bytes_ / inverse_c_}, {"tunings", static_cast<double>(tunings_)}};
}

}  // namespace cachereplay
