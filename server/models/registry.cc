#include "server/models/registry.h"

#include <algorithm>
#include <numeric>

#include "base/text.h"
#include "server/models/families.h"
#include "server/models/markov_chain.h"

namespace cachereplay {
namespace {

StatusOr<uint64_t> EqualSlots(const CacheSetting& cache) {
  if (cache.counts_objects) return cache.capacity;
  const std::vector<ObjectClass>& classes = cache.popularity.classes;
  const double size = classes.front().size;
  if (std::any_of(classes.begin(), classes.end(),
                  [&](const ObjectClass& alike) { return alike.size != size; })) {
    return Invalid(
        "this model holds for equal sizes only. Give a capacity in objects, such as 1000obj, or "
        "use "
        "a model that takes sizes: che, dan-towsley, lru-exact or markov.");
  }
  const uint64_t slots = cache.capacity / static_cast<uint64_t>(size);
  if (slots > 0) return slots;
  return Invalid("a cache of {} bytes holds no object of {}. Give a larger capacity.",
                 cache.capacity, size);
}

}  // namespace

const std::vector<ModelInfo>& AllModels() {
  static const std::vector<ModelInfo> models = [] {
    std::vector<ModelInfo> all;
    for (const auto describe : {DescribeApproximations, DescribeExactModels, DescribeStartUpModels,
                                DescribeBeladyModels}) {
      for (ModelInfo& model : describe()) all.push_back(std::move(model));
    }
    return all;
  }();
  return models;
}

StatusOr<ChosenModel> ChosenModel::Choose(std::string_view specification) {
  const std::string_view name = Arguments::NameOf(specification);
  std::vector<std::string> names;
  for (const ModelInfo& model : AllModels()) {
    names.push_back(model.name);
    if (model.name != name) continue;
    ASSIGN_OR_RETURN(Arguments arguments, Arguments::Parse(specification, model.parameters));
    return ChosenModel(model, std::move(arguments));
  }
  return Invalid("Unknown model {}.{} The models are {}.", Quoted(name), DidYouMean(name, names),
                 Join(names, ", "));
}

std::optional<uint64_t> ChosenModel::ImpliedSlots() const {
  if (!arguments_.Has("sizes")) return std::nullopt;
  std::vector<uint64_t> sizes = arguments_.Counts("sizes");
  sizes.resize(sizes.size() - std::min<uint64_t>(arguments_.Count("virtual"), sizes.size() - 1));
  return std::accumulate(sizes.begin(), sizes.end(), uint64_t{0});
}

PredictionOr ChosenModel::Predict(const ModelInput& input) const {
  const auto predict = [&]() -> PredictionOr {
    const Popularity& popularity = input.cache.popularity;
    if (info_->needs_popularity && popularity.classes.empty()) {
      return Invalid("there are no objects. Give a trace, a Zipf catalogue or weights.");
    }
    if (input.cache.capacity == 0) return Invalid("a capacity of 0 holds nothing. Give 1 or more.");
    if (!info_->equal_sizes_only || popularity.classes.empty()) {
      return info_->predict(arguments_, input);
    }
    ASSIGN_OR_RETURN(const uint64_t slots, EqualSlots(input.cache));
    return info_->predict(arguments_, {{popularity, slots, true}, input.zipf_exponent, input.stop});
  };
  PredictionOr prediction = predict();
  if (!prediction.ok()) return Within(info_->name, prediction.status());
  prediction->model = info_->name;
  prediction->ratios = prediction->ratios.Clamped();
  return prediction;
}

Parameter ObjectsParameter() {
  return {.name = "objects",
          .type = Parameter::Type::kCounts,
          .help = "Adds these objects' own hit ratios; 1 is the first, or the most requested",
          .minimum = 1};
}

Status AddObjectHitRatios(const Arguments& arguments, const Popularity& popularity,
                          const std::function<double(double, const ObjectClass&)>& hit_ratio,
                          ModelPrediction& prediction) {
  if (!arguments.Has("objects")) return OkStatus();
  std::vector<double> ends, numbers, hit_ratios;
  for (const ObjectClass& alike : popularity.classes) {
    ends.push_back(alike.objects + (ends.empty() ? 0 : ends.back()));
  }
  const ShareScale scale(popularity);
  for (const uint64_t number : arguments.Counts("objects")) {
    numbers.push_back(static_cast<double>(number));
    const auto end = std::lower_bound(ends.begin(), ends.end(), numbers.back());
    if (end == ends.end()) {
      return Invalid("there is no object {}. They are numbered from 1 to {}.", number, ends.back());
    }
    const ObjectClass& alike = popularity.classes[end - ends.begin()];
    hit_ratios.push_back(hit_ratio(scale.Probability(alike), alike));
  }
  prediction.series_at = std::move(numbers);
  prediction.series.emplace_back("object_hit_ratio", std::move(hit_ratios));
  return OkStatus();
}

PredictionOr PredictionOfChain(const StatusOr<ChainSolution>& chain, const CacheSetting& cache) {
  RETURN_IF_ERROR(chain.status());
  ModelPrediction prediction{.ratios = RatiosOfItems(ListItems(cache), chain->hit_ratios),
                             .note = "Exact in the steady state.",
                             .figures = {{"states", chain->states}},
                             .series = {{"object_hit_ratio", chain->hit_ratios}}};
  if (chain->variance_rate) prediction.figures.emplace_back("variance_rate", *chain->variance_rate);
  return prediction;
}

Status CheckSize(std::string_view what, double amount, double limit, std::string_view instead) {
  if (amount <= limit) return OkStatus();
  return Invalid("{} is {:.4g}, above the limit of {:.4g}. Use {}.", what, amount, limit, instead);
}

}  // namespace cachereplay
