#include "server/models/given_popularity.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/units.h"

namespace cachereplay {
namespace {

// Products of a few such numbers still fit a double.
constexpr double kLeastNumber = 1e-50;
constexpr double kLargestNumber = 1e50;

Status CheckLength(std::string_view what, size_t length, uint64_t objects) {
  if (length <= 1 || length == objects) return OkStatus();
  return Invalid("There are {} {} for {} objects. Give one for each object, or one for all.",
                 length, what, FormatCount(objects));
}

Status CheckLists(const SizesAndValues& lists, uint64_t objects) {
  RETURN_IF_ERROR(CheckLength("sizes", lists.sizes.size(), objects));
  RETURN_IF_ERROR(CheckLength("values", lists.values.size(), objects));
  for (const uint64_t size : lists.sizes) {
    if (size < 1 || size > kLargestSize) {
      return Invalid("A size is {}. Sizes are from 1 byte to {}.", size, FormatBytes(kLargestSize));
    }
  }
  for (const double value : lists.values) {
    if (!(value >= 0 && value <= kLargestNumber)) {
      return Invalid("A value is {}. Values are from 0 to {}.", value, kLargestNumber);
    }
  }
  const auto is_zero = [](double value) { return value == 0; };
  if (!lists.values.empty() && std::all_of(lists.values.begin(), lists.values.end(), is_zero)) {
    return Invalid("Every value is 0, so there is no value hit ratio. Give a positive one.");
  }
  return OkStatus();
}

template <typename T>
double ElementFor(std::span<const T> list, size_t index) {
  return list.empty() ? 1 : static_cast<double>(list[std::min(index, list.size() - 1)]);
}

ObjectClass ClassAt(size_t index, double objects, double weight, const SizesAndValues& lists) {
  const double size = ElementFor(lists.sizes, index);
  return {objects, weight, size, size, ElementFor(lists.values, index)};
}

Popularity NoObjectsYet(const SizesAndValues& lists) {
  uint64_t gcd = lists.sizes.empty() ? 1 : 0;
  for (const uint64_t size : lists.sizes) gcd = std::gcd(gcd, size);
  return {.size_gcd = gcd};
}

}  // namespace

StatusOr<Popularity> PopularityOfWeights(std::span<const double> weights,
                                         const SizesAndValues& lists) {
  if (weights.empty()) return Invalid("There are no weights. Give one for each object.");
  RETURN_IF_ERROR(CheckLists(lists, weights.size()));
  Popularity popularity = NoObjectsYet(lists);
  for (size_t k = 0; k < weights.size(); ++k) {
    if (!(weights[k] >= kLeastNumber && weights[k] <= kLargestNumber)) {
      return Invalid(
          "Weight {} is {}. Weights are from {} to {}; leave out an object that is never "
          "requested.",
          k + 1, weights[k], kLeastNumber, kLargestNumber);
    }
    popularity.classes.push_back(ClassAt(k, 1, weights[k], lists));
  }
  return popularity;
}

StatusOr<Popularity> ZipfPopularity(double exponent, uint64_t objects,
                                    const SizesAndValues& lists) {
  constexpr uint64_t kSingleRanks = 1 << 20;
  constexpr uint64_t kRanksPerWidth = 10'000;
  constexpr uint64_t kMostZipfObjects = 1'000'000'000'000;
  if (!(exponent >= 0 && exponent <= 8)) {
    return Invalid("The Zipf exponent is {}. Give b of rank^-b, from 0 to 8; 0.8 is typical.",
                   exponent);
  }
  if (objects < 1 || objects > kMostZipfObjects) {
    return Invalid("A Zipf catalogue has from 1 to 10^12 objects, not {}.", FormatCount(objects));
  }
  RETURN_IF_ERROR(CheckLists(lists, objects));
  const bool each_its_own = lists.sizes.size() > 1 || lists.values.size() > 1;
  Popularity popularity = NoObjectsYet(lists);
  popularity.classes.reserve(std::min(objects, kSingleRanks));
  for (uint64_t done = 0; done < objects;) {
    const uint64_t width =
        each_its_own || done < kSingleRanks ? 1 : std::min(done / kRanksPerWidth, objects - done);
    const double middle = static_cast<double>(done) + static_cast<double>(width + 1) / 2;
    popularity.classes.push_back(
        ClassAt(done, static_cast<double>(width), std::pow(middle, -exponent), lists));
    done += width;
  }
  return popularity;
}

Popularity PopularityOfTable(const ObjectTable& table) {
  const SizesAndValues lists{{table.size.data(), table.size.size()},
                             {table.value.data(), table.value.size()}};
  Popularity popularity = NoObjectsYet(lists);
  popularity.classes.reserve(table.requests.size());
  for (size_t id = 0; id < table.requests.size(); ++id) {
    popularity.classes.push_back(ClassAt(id, 1, static_cast<double>(table.requests[id]), lists));
  }
  std::stable_sort(popularity.classes.begin(), popularity.classes.end(),
                   [](const ObjectClass& a, const ObjectClass& b) { return a.weight > b.weight; });
  return popularity;
}

bool IsBinned(const Popularity& histogram) {
  return std::any_of(
      histogram.classes.begin(), histogram.classes.end(), [](const ObjectClass& alike) {
        return alike.weight != std::floor(alike.weight) || alike.size != std::floor(alike.size);
      });
}

}  // namespace cachereplay
