#include "server/replay/derived_traces.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <vector>

#include "base/random.h"
#include "cachereplay/v1/trace.pb.h"
#include "server/index/trace_builder.h"

namespace cachereplay {
namespace {

constexpr uint64_t kShuffleStream = 0x5f1e;
constexpr uint64_t kSampleStream = 0x5a3e;

class NoNames final : public KeyNames {
 public:
  explicit NoNames(const ObjectTable& objects) : objects_(objects) {}
  void AppendName(KeyNumber /*key*/, std::string& /*out*/) const override {}
  double Popularity(KeyNumber key) const override {
    return objects_.popularity.empty() ? 0 : objects_.popularity[key];
  }

 private:
  const ObjectTable& objects_;
};

StatusOr<std::shared_ptr<const StoredTrace>> FinishLike(const StoredTrace& original,
                                                        const ObjectTable& objects,
                                                        TraceBuilder& builder,
                                                        const StopCheck& stop) {
  const v1::Trace& like = original.summary();
  return builder.Finish({.description = v1::Trace::default_instance(),
                         .fields = {like.has_times(), like.has_sizes(), like.has_values()},
                         .names = NoNames(objects)},
                        stop);
}

// Draws objects without replacement, from a binary tree of the requests that remain.
class Urn {
 public:
  explicit Urn(const FlatArray<uint64_t>& counts)
      : leaves_(std::bit_ceil(counts.size())), sums_(2 * leaves_) {
    std::copy(counts.begin(), counts.end(), &sums_[leaves_]);
    for (size_t node = leaves_; --node > 0;) sums_[node] = sums_[2 * node] + sums_[2 * node + 1];
  }

  ObjectId Draw(Random& random) {
    uint64_t ticket = random.Below(sums_[1]--);
    size_t node = 1;
    while (node < leaves_) {
      sums_.Prefetch(std::min(8 * node, sums_.size() - 1));
      const uint64_t left = sums_[2 * node];
      const uint64_t goes_right = ticket >= left;
      ticket -= left & -goes_right;
      node = 2 * node + goes_right;
      --sums_[node];
    }
    return static_cast<ObjectId>(node - leaves_);
  }

 private:
  const size_t leaves_;
  FlatArray<uint64_t> sums_;
};

// Systematic sampling: the objects are lined up by class, and one is taken at every 1 / rate.
FlatArray<bool> ChooseObjects(const ObjectTable& objects, double rate, uint64_t seed) {
  constexpr size_t kOctaves = 64;
  constexpr size_t kLevels = 2 * kOctaves;
  const auto half_octave = [](uint64_t number) -> size_t {
    const int width = std::bit_width(number);
    return width < 2 ? 0 : 2 * (width - 1) + ((number >> (width - 2)) & 1);
  };
  const auto class_of = [&](size_t id) {
    return half_octave(objects.size[id]) * kLevels + half_octave(objects.requests[id]);
  };
  std::vector<uint64_t> place(kLevels * kLevels + 1);
  for (size_t id = 0; id < objects.size.size(); ++id) ++place[class_of(id) + 1];
  std::partial_sum(place.begin(), place.end(), place.begin());

  const double start = Random(seed, kSampleStream).Uniform();
  const auto taken_before = [&](uint64_t at) {
    return static_cast<uint64_t>(static_cast<double>(at) * rate + start);
  };
  FlatArray<bool> chosen(objects.size.size());
  for (size_t id = 0; id < chosen.size(); ++id) {
    const uint64_t at = place[class_of(id)]++;
    chosen[id] = taken_before(at + 1) > taken_before(at);
  }
  return chosen;
}

}  // namespace

StatusOr<std::shared_ptr<const StoredTrace>> Shuffle(const StoredTrace& stored, uint64_t seed,
                                                     TraceStore& traces, const StopCheck& stop) {
  const std::unique_ptr<Trace> trace = stored.Open(stop);
  ASSIGN_OR_RETURN(const ObjectTable* objects, trace->Objects());
  Urn urn(objects->requests);
  Random random(seed, kShuffleStream);
  TraceBuilder builder(traces);
  std::vector<KeyedRequest> requests;
  const auto reader = trace->Read(kTimeColumn);
  while (const RequestBlock* block = reader->Next()) {
    requests.clear();
    for (size_t i = 0; i < block->count; ++i) {
      const ObjectId id = urn.Draw(random);
      requests.push_back({id, false, block->time[i], objects->size[id], objects->size[id],
                          objects->value.empty() ? 1 : objects->value[id]});
    }
    RETURN_IF_ERROR(builder.sink().Add(requests));
  }
  RETURN_IF_ERROR(trace->status());
  return FinishLike(stored, *objects, builder, stop);
}

StatusOr<KeySample> SampleKeys(const StoredTrace& stored, double rate, const Warmup& warmup,
                               uint64_t seed, TraceStore& traces, const StopCheck& stop) {
  const std::unique_ptr<Trace> trace = stored.Open(stop);
  ASSIGN_OR_RETURN(const ObjectTable* objects, trace->Objects());
  const FlatArray<bool> chosen = ChooseObjects(*objects, rate, seed);
  const Position measured_from = warmup.is_pass ? 0 : warmup.requests;
  KeySample sample{.warmup = {.is_pass = warmup.is_pass},
                   .measured_requests = trace->shape().requests - measured_from};
  uint64_t sampled_and_measured = 0;
  TraceBuilder builder(traces);
  std::vector<KeyedRequest> requests;
  const auto reader = trace->Read(kIdColumn | kTimeColumn | kBytesColumn | kValueColumn);
  while (const RequestBlock* block = reader->Next()) {
    requests.clear();
    for (size_t i = 0; i < block->count; ++i) {
      const bool measured = block->first + i >= measured_from;
      sample.measured_bytes += measured ? block->bytes[i] : 0;
      const ObjectId id = block->id[i];
      if (!chosen[id]) continue;
      sampled_and_measured += measured;
      sample.warmup.requests += block->first + i < warmup.requests;
      requests.push_back(
          {id, false, block->time[i], block->bytes[i], objects->size[id], block->value[i]});
    }
    RETURN_IF_ERROR(builder.sink().Add(requests));
  }
  RETURN_IF_ERROR(trace->status());
  if (sampled_and_measured == 0) {
    return Invalid("The sample has no request after the warm-up. Give a larger --sample.");
  }
  ASSIGN_OR_RETURN(sample.trace, FinishLike(stored, *objects, builder, stop));
  return sample;
}

}  // namespace cachereplay
