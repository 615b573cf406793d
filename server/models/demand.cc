#include "server/models/demand.h"

#include <cmath>
#include <numeric>

namespace cachereplay {

double CountObjects(const Popularity& popularity) {
  double objects = 0;
  for (const ObjectClass& alike : popularity.classes) objects += alike.objects;
  return objects;
}

ShareScale::ShareScale(const Popularity& popularity) {
  CompensatedSum requests, bytes, value;
  for (const ObjectClass& alike : popularity.classes) {
    const double weight = alike.objects * alike.weight;
    requests.Add(weight);
    bytes.Add(weight * alike.bytes);
    value.Add(weight * alike.value);
  }
  total_ = {requests.value(), bytes.value(), value.value()};
}

HitRatios ShareScale::ShareOfOne(const ObjectClass& objects) const {
  const auto share = [&](double each, double total) {
    return total > 0 ? objects.weight * each / total : 0;
  };
  return {Probability(objects), share(objects.bytes, total_.byte),
          share(objects.value, total_.value)};
}

Demand::Demand(const CacheSetting& cache, Oversize oversize)
    : capacity(static_cast<double>(cache.capacity)) {
  const ShareScale scale(cache.popularity);
  total_weight = scale.total_weight();
  const uint64_t gcd_of_all = cache.counts_objects ? 1 : cache.popularity.size_gcd;
  uint64_t gcd = 0;
  double first_space = 0;
  groups.reserve(cache.popularity.classes.size());
  for (const ObjectClass& alike : cache.popularity.classes) {
    if (oversize == Oversize::kLeftOut && !cache.Admits(alike)) continue;
    const double space = cache.SpaceOf(alike);
    if (groups.empty()) first_space = space;
    if (groups.empty() || groups.back().weight != alike.weight) {
      groups.push_back({alike.weight, scale.Probability(alike)});
    }
    DemandGroup& group = groups.back();
    group.objects += alike.objects;
    group.space += alike.objects * space;
    group.squared_space += alike.objects * space * space;
    group.share.Add(scale.ShareOfOne(alike), alike.objects);
    total_space += alike.objects * space;
    equal_sizes = equal_sizes && space == first_space;
    if (gcd != gcd_of_all) {
      // A mean of unequal sizes tells no more than that all are multiples of `gcd_of_all`.
      const bool is_a_size = std::fmod(space, static_cast<double>(gcd_of_all)) == 0;
      gcd = is_a_size ? std::gcd(gcd, static_cast<uint64_t>(space)) : gcd_of_all;
    }
  }
  // Sums of mean sizes are whole but for rounding, which must not decide whether all objects fit.
  total_space = std::round(total_space);
  if (gcd == 0) return;
  size_gcd = static_cast<double>(gcd);
  remainder = static_cast<double>(cache.capacity % gcd);
}

std::vector<Item> ListItems(const CacheSetting& cache) {
  const ShareScale scale(cache.popularity);
  std::vector<Item> items;
  for (const ObjectClass& alike : cache.popularity.classes) {
    const auto space = static_cast<uint64_t>(std::llround(cache.SpaceOf(alike)));
    items.insert(items.end(), static_cast<size_t>(alike.objects),
                 {scale.Probability(alike), space, scale.ShareOfOne(alike)});
  }
  return items;
}

HitRatios RatiosOfItems(const std::vector<Item>& items, const std::vector<double>& cached) {
  HitRatios ratios;
  for (size_t k = 0; k < items.size(); ++k) ratios.Add(items[k].share, cached[k]);
  return ratios;
}

}  // namespace cachereplay
