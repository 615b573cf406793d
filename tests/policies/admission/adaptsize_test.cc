#include <cmath>
#include <map>
#include <numbers>
#include <vector>

#include <gtest/gtest.h>

#include "base/portable_math.h"
#include "base/random.h"
#include "policies/admission/adaptsize_model.h"
#include "policies/admission/admission.h"
#include "tests/policies/admission/plain_filtered_lru.h"
#include "tests/support/policy_harness.h"
#include "tests/support/status.h"

namespace cachereplay {
namespace {

constexpr double kHorizon = 64;

struct Object {
  float rate;
  float size;
};

AdaptSizeModel ModelOf(const std::vector<Object>& objects, double capacity, double horizon) {
  AdaptSizeModel model(capacity, horizon);
  for (const Object& object : objects) model.Add(object.rate, object.size);
  return model;
}

// Object by object, with the C library's functions.
double PlainHitRatio(const std::vector<Object>& objects, double capacity, double c) {
  double low = 0;
  double high = kHorizon;
  double hit_ratio = 0;
  for (int step = 0; step < 30; ++step) {
    const double time = (low + high) / 2;
    double size = 0, hits = 0, requests = 0;
    for (const Object& object : objects) {
      const double odds = std::exp(-object.size / c) *
                          std::min(std::expm1(object.rate * time), object.rate * kHorizon);
      size += object.size * odds / (1 + odds);
      hits += object.rate * odds / (1 + odds);
      requests += object.rate;
    }
    (size > capacity ? high : low) = time;
    hit_ratio = hits / requests;
  }
  return hit_ratio;
}

std::string PlainAdaptSize(const MemoryTrace& trace, uint64_t capacity, double c, size_t interval) {
  struct Tracked {
    Object object;
    float count;
  };
  std::map<ObjectId, Tracked> tracked;
  const auto record = [&](size_t i) {
    tracked[trace.ids[i]].object.size = trace.sizes[i];
    ++tracked[trace.ids[i]].count;
    if ((i + 1) % interval != 0) return;
    double total_size = 0;
    for (const auto& [id, entry] : tracked) total_size += entry.object.size;
    if (total_size <= 3.0 * capacity) return;
    std::vector<Object> objects;
    for (auto& [id, entry] : tracked) {
      float& rate = entry.object.rate;
      rate = rate == 0 ? entry.count : 0.3F * rate + (1 - 0.3F) * entry.count;
      entry.count = 0;
      if (rate >= 0.1F) objects.push_back(entry.object);
    }
    std::erase_if(tracked, [](const auto& pair) { return pair.second.object.rate < 0.1F; });
    c = ModelOf(objects, capacity, kHorizon).BestC();
  };
  Random random(0, kAdmissionStream);
  const auto admits = [&](size_t i, ObjectId) {
    return random.Uniform() < std::exp(-1.0 * trace.sizes[i] / c);
  };
  return PlainFilteredLru(trace, capacity, admits, record);
}

std::map<std::string, double> DetailsAfter(std::string_view specification, MemoryTrace& trace,
                                           uint64_t capacity, uint64_t chunk_size = 0) {
  const ChosenPolicy chosen = Must(PolicyRegistry::BuiltIn().Choose(specification));
  const CapacityUnit unit = chunk_size > 0 ? CapacityUnit::kChunks : CapacityUnit::kBytes;
  const auto policy = Must(chosen.Create({trace, capacity, unit, 0, chunk_size}));
  const auto reader = trace.Read(chosen.traits().columns);
  bool hit[RequestBlock::kMostRequests];
  while (const RequestBlock* block = reader->Next()) policy->Replay(*block, {hit});
  std::map<std::string, double> details;
  for (const PolicyDetail& detail : policy->Details()) details[detail.name] = detail.value;
  return details;
}

TEST(PortableMath, AgreesWithTheCLibrary) {
  Random random(1);
  for (int i = 0; i < 20000; ++i) {
    const double x = (2 * random.Uniform() - 1) * 700 * std::exp2(-30 * random.Uniform());
    ASSERT_NEAR(PortableExp(x) / std::exp(x), 1, 1e-15) << x;
    ASSERT_NEAR(PortableExpm1(x) / std::expm1(x), 1, 2e-15) << x;
    ASSERT_NEAR(PortableLog(std::exp(x)) / std::log(std::exp(x)), 1, 1e-15) << x;
  }
  EXPECT_EQ(PortableExp(0), 1);
  EXPECT_EQ(PortableLog(1), 0);
  EXPECT_EQ(PortableExp(-1e300), 0);
  EXPECT_EQ(PortableExp(1e300), INFINITY);
}

TEST(AdaptSizeModel, MatchesAWorkedExample) {
  // Sizes 1 and 2 at c = 1 / ln 2 are admitted with probability 1/2 and 1/4. With rates 1 and 2 and
  // e^T = 3, their odds are 2/2 and 8/4, so they are cached 1/2 and 2/3 of the time and fill 11/6.
  AdaptSizeModel model = ModelOf({{1, 1}, {2, 2}}, 11.0 / 6, kHorizon);
  EXPECT_NEAR(model.HitRatio(1 / std::numbers::ln2), (1.0 / 2 + 2 * 2.0 / 3) / 3, 1e-9);
}

TEST(AdaptSizeModel, KeepsAHotObjectThatIsRarelyAdmitted) {
  // With rT = 10 and a = 0.01 it is cached 99.5% of the time. The cold object fixes T at 0.01.
  const double c = 100 / std::log(100);
  const double cold = 1 - 1 / (1 + std::exp(-64 / c) * std::expm1(0.01));
  const double hot = 1 - 1 / (1 + 0.01 * std::expm1(10));
  AdaptSizeModel model = ModelOf({{1000, 100}, {1, 64}}, 100 * hot + 64 * cold, 1000);
  EXPECT_NEAR(model.HitRatio(c) * 1001 / 1000, 0.9955, 1e-4);
}

TEST(AdaptSizeModel, ExpectsNoHitsWhereNothingGetsIn) {
  EXPECT_LT(ModelOf({{100, 64}, {1, 1000}}, 500, kHorizon).HitRatio(4), 1e-3);
}

TEST(AdaptSizeModel, LosesLittleByGroupingAndFindsTheBestC) {
  Random random(2);
  std::vector<Object> objects;
  for (int rank = 1; rank <= 1500; ++rank) {
    objects.push_back({static_cast<float>(100 * std::pow(rank, -0.8)),
                       static_cast<float>(std::exp(4 + 8 * random.Uniform()))});
  }
  for (const double capacity : {1e5, 3e6}) {
    AdaptSizeModel model = ModelOf(objects, capacity, kHorizon);
    const double best = PlainHitRatio(objects, capacity, model.BestC());
    for (double c = 16; c < capacity; c *= 2) {
      const double exact = PlainHitRatio(objects, capacity, c);
      EXPECT_NEAR(model.HitRatio(c), exact, 0.002) << c;
      EXPECT_GT(best, exact - 0.0005) << c;
    }
  }
}

TEST(AdaptSize, AdmitsHalfOfTheObjectsOfSizeCLn2) {
  MemoryTrace::Content content{.sizes = std::vector<uint64_t>(10000, 22713)};  // 32768 ln 2
  for (uint64_t i = 0; i < 20000; ++i) content.keys.push_back(i / 2);
  EXPECT_NEAR(CountHits(HitPattern("adaptsize", MemoryTrace(content), 1 << 20)), 5000, 150);
}

TEST(AdaptSize, LearnsToKeepOutLargeObjects) {
  // A hundred small objects fill the cache, and so does each large one, which comes only once.
  MemoryTrace::Content content{.sizes = std::vector<uint64_t>(100, 10)};
  for (uint64_t i = 0; i < 20000; ++i) {
    content.keys.push_back(i % 50 == 0 ? content.sizes.size() : i % 100);
    if (i % 50 == 0) content.sizes.push_back(1000);
  }
  MemoryTrace trace(content);
  EXPECT_EQ(CountHits(HitPattern("lru", trace, 1000)), 0);
  EXPECT_GT(CountHits(HitPattern("adaptsize:interval=1000", trace, 1000)), 17500);
  const auto details = DetailsAfter("adaptsize:interval=1000", trace, 1000);
  EXPECT_EQ(details.at("tunings"), 20);
  EXPECT_GT(details.at("c"), 10);
  EXPECT_LT(details.at("c"), 250);
}

TEST(AdaptSize, PutsOffTuningWhileLittleIsTracked) {
  MemoryTrace trace(RandomContent(1, {.largest_size = 30}));
  const uint64_t third = trace.shape().total_size / 3;
  EXPECT_EQ(DetailsAfter("adaptsize:interval=100", trace, third + 1).at("tunings"), 0);
  EXPECT_GT(
      DetailsAfter("lru:admit=adaptsize:admit.interval=100", trace, third - 1).at("admit.tunings"),
      0);
}

TEST(AdaptSize, StatesCInBytesUnderPlayback) {
  MemoryTrace trace(RandomContent(1, {.largest_size = 30}));
  EXPECT_EQ(DetailsAfter("adaptsize:interval=100:c=8KiB", trace, 50, 1024).at("c"),
            DetailsAfter("adaptsize:interval=100:c=8B", trace, 50).at("c") * 1024);
}

TEST(AdaptSize, MatchesItsPlainTwin) {
  const auto twin = [](auto& trace, uint64_t size) { return PlainAdaptSize(trace, size, 8, 100); };
  ExpectSameAsTwin("adaptsize:c=8B:interval=100", twin);
  ExpectSameAsTwin("lru:admit=adaptsize:admit.c=8B:admit.interval=100", twin);
}

}  // namespace
}  // namespace cachereplay
