#pragma once

#include <cstdint>
#include <vector>

#include "base/flat_array.h"
#include "base/portable_math.h"
#include "base/random.h"
#include "policies/admission/adaptsize_model.h"
#include "policies/policy_info.h"

namespace cachereplay {

// True with probability e^-x. Takes one variate.
inline bool ChanceOfExpMinus(double x, Random& random) {
  return random.Uniform() < PortableExp(-x);
}

// AdaptSize's admission (Berger, Sitaraman and Harchol-Balter 2017): a miss of size s gets in with
// probability e^(-s/c), and c is retuned at intervals from smoothed request counts. The constants
// are those of the authors' simulator, webcachesim. Where that scores c with a rational stand-in,
// we use the model's exact form with a horizon; AdaptSizeModel says why.
class AdaptSizeFilter {
 public:
  static std::vector<Parameter> Parameters();
  static Parameter IntervalParameter(const char* default_value);
  static Parameter HorizonParameter();

  AdaptSizeFilter(const Arguments& arguments, const PolicySetup& setup);

  [[gnu::always_inline]] void Prefetch(ObjectId id) const { counts_.Prefetch(id); }

  // Takes every request, before it is served.
  void Record(const Request& request) {
    uint32_t& count = counts_[request.id()];
    if (count == 0) Track(request);
    count += count < kMostCounted;
    if (--until_tuning_ == 0) [[unlikely]] {
      Tune();
    }
  }

  bool Admits(const Request& request, EvictionPolicy& /*cache*/) {
    return ChanceOfExpMinus(static_cast<double>(request.size()) * inverse_c_, random_);
  }

  std::vector<PolicyDetail> Details() const;

 private:
  static constexpr uint32_t kMostCounted = UINT32_MAX;

  struct Tracked {
    ObjectId id;
    float rate;  // Requests an interval. 0 until the first tuning after it appeared.
    float size;
  };

  void Track(const Request& request) {
    counts_[request.id()] = 1;
    tracked_.push_back({request.id(), 0, static_cast<float>(request.size())});
    tracked_size_ += tracked_.back().size;
  }
  [[gnu::noinline]] void Tune();

  const uint64_t interval_;
  const double capacity_;
  const double unit_bytes_;  // Of a size: a chunk's bytes, or 1.
  double inverse_c_;         // In the capacity's unit.
  uint64_t until_tuning_;
  uint64_t tunings_ = 0;
  // 0 for an object that is not tracked, else 1 more than its requests since the last tuning.
  FlatArray<uint32_t> counts_;
  std::vector<Tracked> tracked_;
  double tracked_size_ = 0;
  AdaptSizeModel model_;
  Random random_;
};

}  // namespace cachereplay
