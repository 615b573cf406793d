#include "tests/models/model_fixtures.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "base/random.h"
#include "server/models/given_popularity.h"
#include "tests/support/policy_harness.h"

namespace cachereplay {
namespace {

template <typename T>
T Named(const std::vector<std::pair<std::string, T>>& entries, std::string_view name) {
  for (const auto& entry : entries) {
    if (entry.first == name) return entry.second;
  }
  throw std::runtime_error("the prediction has no " + std::string(name));
}

}  // namespace

Catalogue Zipf(double exponent, size_t objects, std::vector<uint64_t> sizes) {
  Catalogue catalogue{std::vector<double>(objects), std::move(sizes), {}, exponent};
  double rank = 0;
  for (double& weight : catalogue.weights) weight = std::pow(++rank, -exponent);
  return catalogue;
}

PredictionOr TryModel(std::string_view model, const Catalogue& catalogue, uint64_t capacity,
                      const StopCheck& stop) {
  ASSIGN_OR_RETURN(const ChosenModel chosen, ChosenModel::Choose(model));
  const SizesAndValues lists{catalogue.sizes, catalogue.values};
  Popularity popularity;
  if (catalogue.zipf_exponent) {
    ASSIGN_OR_RETURN(popularity,
                     ZipfPopularity(*catalogue.zipf_exponent, catalogue.weights.size(), lists));
  } else if (!catalogue.weights.empty()) {
    ASSIGN_OR_RETURN(popularity, PopularityOfWeights(catalogue.weights, lists));
  }
  return chosen.Predict(
      {{popularity, capacity, catalogue.sizes.empty()}, catalogue.zipf_exponent, stop});
}

ModelPrediction Ask(std::string_view model, const Catalogue& catalogue, uint64_t capacity) {
  PredictionOr prediction = TryModel(model, catalogue, capacity);
  if (!prediction.ok()) throw std::runtime_error(MessageOf(prediction.status()));
  return *std::move(prediction);
}

double Figure(const ModelPrediction& prediction, std::string_view name) {
  return Named(prediction.figures, name);
}

std::vector<double> SeriesOf(const ModelPrediction& prediction, std::string_view name) {
  return Named(prediction.series, name);
}

MemoryTrace::Content Draw(const Catalogue& catalogue, size_t requests, uint64_t seed) {
  std::vector<double> ends(catalogue.weights.size());
  std::partial_sum(catalogue.weights.begin(), catalogue.weights.end(), ends.begin());
  const double* const first = ends.data();
  const double total = ends.back();
  Random random(seed);
  MemoryTrace::Content content{std::vector<uint64_t>(requests), catalogue.sizes, catalogue.values};
  for (uint64_t& key : content.keys) {
    key = std::lower_bound(first, first + ends.size(), random.Uniform() * total) - first;
  }
  return content;
}

HitRatios Measure(std::string_view policy, MemoryTrace& trace, uint64_t capacity, size_t warmup) {
  const std::string pattern = HitPattern(policy, trace, capacity);
  HitRatios all, hits;
  for (size_t i = warmup; i < pattern.size(); ++i) {
    const HitRatios request{1, static_cast<double>(trace.sizes[i]), trace.values[i]};
    all.Add(request, 1);
    if (pattern[i] == '1') hits.Add(request, 1);
  }
  return {hits.hit / all.hit, hits.byte / all.byte, hits.value / all.value};
}

}  // namespace cachereplay
