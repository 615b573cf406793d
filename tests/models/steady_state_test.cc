// Each steady-state model against a long replay of its policy, and against the other models.
#include <cmath>
#include <numeric>

#include <gtest/gtest.h>

#include "base/random.h"
#include "tests/models/model_fixtures.h"
#include "tests/support/policy_harness.h"

namespace cachereplay {
namespace {

const Catalogue kSix{{8, 5, 3, 2, 1, 1}, {}, {1, 5, 2, 1, 8, 3}};
const Catalogue kSixSized{{8, 5, 3, 2, 1, 1}, {3, 1, 4, 2, 9, 2}, {1, 5, 2, 1, 8, 3}};

void ExpectNear(const HitRatios& a, const HitRatios& b, double tolerance) {
  EXPECT_NEAR(a.hit, b.hit, tolerance);
  EXPECT_NEAR(a.byte, b.byte, tolerance);
  EXPECT_NEAR(a.value, b.value, tolerance);
}

// A replay's own 95% interval is about 0.002 wide on either side.
class LongReplay {
 public:
  explicit LongReplay(Catalogue catalogue)
      : catalogue_(std::move(catalogue)), trace_(Draw(catalogue_, 400'000)) {}

  void Expect(const std::string& model, const std::string& policy, uint64_t capacity,
              double tolerance = 0.004) {
    SCOPED_TRACE(model + " against " + policy);
    ExpectNear(Ask(model, catalogue_, capacity).ratios, Measure(policy, trace_, capacity, 50'000),
               tolerance);
  }

 private:
  Catalogue catalogue_;
  MemoryTrace trace_;
};

TEST(SteadyState, ExactModelsWithSizesMatchTheirPolicies) {
  LongReplay replay(kSixSized);
  for (const std::string policy : {"lru", "fifo", "clock-per-request", "random"}) {
    replay.Expect("markov:policy=" + policy, policy, 7);
  }
  replay.Expect("lru-exact", "lru", 10);
  replay.Expect("static-optimum", "static", 4);
}

TEST(SteadyState, ExactModelsOfEqualSizesMatchTheirPolicies) {
  LongReplay replay(kSix);
  for (const char* policy : {"fifo", "clock-per-request", "random"}) {
    replay.Expect("product-form", policy, 3);
  }
  for (const std::string levels : {"sizes=1/2", "sizes=2/1/1:virtual=1", "sizes=20/10"}) {
    replay.Expect("levels:" + levels, "levels:" + levels, 3);
    replay.Expect("lru-m:" + levels, "lru-m:" + levels, 3);
  }
  replay.Expect("levels:sizes=1/1/1", "climb", 3);
  replay.Expect("levels:sizes=1/2", "half-rank", 3);
  replay.Expect("belady-markov", "belady", 2);
  replay.Expect("static-optimum:objective=hits", "lfu", 3);
}

TEST(SteadyState, ApproximationsAreNearTheirPolicies) {
  LongReplay replay(Zipf(0.8, 3000));
  for (const char* model : {"che", "fagin", "coupon", "lru-exact", "lookahead:window=0"}) {
    replay.Expect(model, "lru", 300);
  }
  replay.Expect("dan-towsley", "fifo", 300);
  replay.Expect("mean-field:sizes=1/2", "levels:sizes=1/2:evict=random", 300);
  replay.Expect("belady-fluid", "belady", 300, 0.01);
  for (const std::string window : {"lookahead:window=500", "lookahead:window=5000"}) {
    replay.Expect(window, window, 300, 0.01);
  }
}

TEST(SteadyState, BothCorrectionsBringSizedApproximationsNearTheirPolicies) {
  std::vector<uint64_t> sizes(400);
  for (size_t k = 0; k < sizes.size(); ++k) sizes[k] = k % 10 == 3 ? 5000 : 1 + k * 37 % 100;
  const Catalogue catalogue = Zipf(0.8, sizes.size(), sizes);
  LongReplay replay(catalogue);
  replay.Expect("che", "lru", 1000);
  replay.Expect("dan-towsley", "random", 1000, 0.008);
  EXPECT_LT(Ask("che:correction=none", catalogue, 1000).ratios.hit,
            Ask("che", catalogue, 1000).ratios.hit / 2);
}

TEST(SteadyState, BeladyIsInsideTheUniformBand) {
  MemoryTrace trace(Draw(Zipf(0, 1000), 100'000));
  const double measured = Measure("belady", trace, 200, 5000).hit;
  const ModelPrediction band = Ask("belady-uniform", Zipf(0, 1000), 200);
  EXPECT_GT(measured, Figure(band, "lower_bound"));
  EXPECT_LT(measured, Figure(band, "upper_bound"));
}

TEST(SteadyState, TheWindowNeededCoversTheCapacity) {
  const Catalogue catalogue = Zipf(0.5, 10'000);
  const double window = Figure(Ask("lookahead", catalogue, 500), "window_needed");
  const std::string model = fmt::format("lookahead:window={}", std::ceil(window));
  EXPECT_NEAR(Figure(Ask(model, catalogue, 500), "capacity_covered"), 500, 1);
}

TEST(SteadyState, ThreeObjectsGiveTheKnownFractions) {
  const Catalogue abc{{2, 7, 1}, {1, 2, 3}};
  EXPECT_NEAR(Ask("lru-exact", abc, 4).ratios.hit, 1373.0 / 1800, 1e-14);
  EXPECT_NEAR(Ask("markov:policy=fifo", abc, 4).ratios.hit, 703.0 / 920, 1e-14);
  EXPECT_NEAR(Ask("markov:policy=clock-per-request", abc, 4).ratios.hit, 10139.0 / 13240, 1e-14);
  EXPECT_NEAR(Ask("markov:policy=random", abc, 4).ratios.hit, 3109.0 / 4040, 1e-14);
}

Catalogue RandomCatalogue(uint64_t seed, size_t objects, uint64_t largest_size) {
  Random random(seed);
  Catalogue catalogue;
  for (size_t k = 0; k < objects; ++k) {
    catalogue.weights.push_back(std::pow(random.Uniform(), static_cast<double>(seed % 4)));
    catalogue.sizes.push_back((1 + random.Below(largest_size)) * (1 + seed % 3));
    catalogue.values.push_back(random.Uniform());
  }
  return catalogue;
}

TEST(SteadyState, IndependentDerivationsAgree) {
  for (uint64_t seed = 0; seed < 24; ++seed) {
    SCOPED_TRACE(seed);
    const Catalogue sized = RandomCatalogue(seed, 7, 6), equal = RandomCatalogue(seed, 7, 1);
    const uint64_t capacity = 2 + seed;
    const HitRatios king = Ask("lru-exact:method=subsets", sized, capacity).ratios;
    ExpectNear(Ask("lru-exact:method=integral", sized, capacity).ratios, king, 1e-9);
    ExpectNear(Ask("markov", sized, capacity).ratios, king, 1e-9);
    // With one object more than fits, FIFO's chain has several closed classes.
    const uint64_t room = equal.sizes[0] * (1 + seed % 6);
    const HitRatios product = Ask("product-form", equal, room).ratios;
    for (const std::string policy : {"fifo", "clock-per-request", "random"}) {
      ExpectNear(Ask("markov:policy=" + policy, equal, room).ratios, product, 1e-9);
    }
    EXPECT_NEAR(Ask("product-form", {equal.weights, equal.sizes}, room).ratios.hit, product.hit,
                1e-12);
    ExpectNear(Ask("mean-field:sizes=1", equal, room).ratios,
               Ask("dan-towsley", equal, room).ratios, 1e-9);
  }
}

TEST(SteadyState, LargeChainsSettleUnderStrongSkew) {
  const Catalogue skewed{{1e6, 1e6, 1e3, 900, 1, 1, 1e-3}, {}, {0, 0, 0, 0, 1, 2, 3}};
  ExpectNear(Ask("markov", skewed, 5).ratios, Ask("lru-exact", skewed, 5).ratios, 1e-7);
  ExpectNear(Ask("markov:policy=clock-per-request", skewed, 5).ratios,
             Ask("product-form", skewed, 5).ratios, 1e-7);
}

TEST(SteadyState, TheKnapsackMatchesASearchOfAllContents) {
  for (uint64_t seed = 0; seed < 20; ++seed) {
    Catalogue catalogue = RandomCatalogue(seed, 9, 20);
    const uint64_t capacity = 10 + 4 * seed;
    double best = 0, all = 0;
    for (unsigned set = 0; set < 1 << 9; ++set) {
      uint64_t size = 0;
      all = 0;
      for (size_t k = 0; k < 9; ++k) {
        if ((set >> k & 1) == 0) continue;
        size += catalogue.sizes[k];
        all += catalogue.weights[k] * catalogue.values[k];
      }
      if (size <= capacity) best = std::max(best, all);
    }
    EXPECT_NEAR(Ask("static-optimum", catalogue, capacity).ratios.value, best / all, 1e-12) << seed;
    // The same problem in units too fine for the table.
    for (uint64_t& size : catalogue.sizes) size = size * 1'000'000 + 1;
    const ModelPrediction bounded = Ask("static-optimum", catalogue, capacity * 1'000'000 + 9);
    EXPECT_LE(Figure(bounded, "lower_bound"), best / all + 1e-12) << seed;
    EXPECT_GE(Figure(bounded, "upper_bound"), best / all - 1e-12) << seed;
  }
}

TEST(SteadyState, TheWorstCasesReachTheKnownErrors) {
  for (const std::string model : {"che", "fagin", "dan-towsley"}) {
    for (const uint64_t first : {1, 10}) {
      double worst = 0;
      for (uint64_t capacity = first; capacity < first + 9; ++capacity) {
        const ModelPrediction found = Ask("worst-case:approximation=" + model, {}, capacity);
        worst = std::max(worst, std::abs(Figure(found, "deviation")));
      }
      const double known = Figure(Ask(model, Zipf(1, 100), first), "largest_known_error");
      EXPECT_LE(worst, known) << model;
      EXPECT_GE(worst, 0.85 * known) << model;
    }
  }
}

TEST(SteadyState, TheMeanFieldConvergesOnDeepAndSkewedLevels) {
  for (const double exponent : {0.0, 0.7, 1.5, 4.0}) {
    const Catalogue catalogue = Zipf(exponent, 600);
    const double fifo = Ask("dan-towsley", catalogue, 511).ratios.hit;
    const double best = Ask("static-optimum", catalogue, 511).ratios.hit;
    const double deep = Ask("mean-field:sizes=1/2/4/8/16/32/64/128/256", catalogue, 511).ratios.hit;
    EXPECT_GE(deep, fifo - 1e-9) << exponent;
    EXPECT_LE(deep, best + 1e-9) << exponent;
  }
}

TEST(StartUp, TheFillTimeAndTheCurveMatchManyShortReplays) {
  constexpr int kRuns = 2000;
  constexpr uint64_t kCapacity = 20;
  const Catalogue catalogue = Zipf(1, 40);
  const ModelPrediction fill = Ask("fill-time", catalogue, kCapacity);
  double sum = 0, squares = 0, within_p95 = 0, hits_at_15 = 0;
  for (int run = 0; run < kRuns; ++run) {
    MemoryTrace trace(Draw(catalogue, 150, run));
    const auto last = std::find(trace.ids.begin(), trace.ids.end(), kCapacity - 1);
    const auto requests = static_cast<double>(last - trace.ids.begin() + 1);
    sum += requests;
    squares += requests * requests;
    within_p95 += requests <= Figure(fill, "p95_requests");
    hits_at_15 += HitPattern("fifo", trace, kCapacity)[14] == '1';
  }
  const double mean = sum / kRuns;
  EXPECT_NEAR(Figure(fill, "mean_requests"), mean, 0.6);
  EXPECT_NEAR(Figure(fill, "deviation_requests"), std::sqrt(squares / kRuns - mean * mean), 0.5);
  EXPECT_NEAR(within_p95 / kRuns, 0.95, 0.02);
  EXPECT_NEAR(Ask("start-up:requests=15", catalogue, kCapacity).ratios.hit, hits_at_15 / kRuns,
              0.03);
}

// Collecting all of n equal coupons takes n H_n draws, with variance n^2 sum 1/k^2 - n H_n.
TEST(StartUp, TheFillTimeOfAWholeCatalogueIsTheCouponCollectors) {
  for (const size_t n : {2, 30, 5000}) {
    double mean = 0, variance = 0;
    for (size_t k = 1; k <= n; ++k) {
      const double wait = static_cast<double>(n) / static_cast<double>(k);
      mean += wait;
      variance += wait * (wait - 1);
    }
    const ModelPrediction fill = Ask("fill-time", Zipf(0, n), n);
    EXPECT_NEAR(Figure(fill, "mean_requests") / mean, 1, 1e-8) << n;
    EXPECT_NEAR(Figure(fill, "deviation_requests") / std::sqrt(variance), 1, 1e-6) << n;
  }
}

}  // namespace
}  // namespace cachereplay
