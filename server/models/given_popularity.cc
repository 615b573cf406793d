#include "server/models/given_popularity.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/trace.h"
#include "base/units.h"

namespace cachereplay {
namespace {

// Products of a few such numbers still fit a double.
constexpr double kLeastNumber = 1e-50;
constexpr double kLargestNumber = 1e50;

Status CheckLength(std::string_view what, size_t length, uint64_t objects) {
  if (length <= 1 || length == objects) return OkStatus();
  return Invalid("there are {} {} for {} objects. Give one for each object, or one for all.",
                 length, what, FormatCount(objects));
}

Status CheckLists(const SizesAndValues& lists, uint64_t objects) {
  RETURN_IF_ERROR(CheckLength("sizes", lists.sizes.size(), objects));
  RETURN_IF_ERROR(CheckLength("values", lists.values.size(), objects));
  for (const uint64_t size : lists.sizes) {
    if (size < 1 || size > kLargestSize) {
      return Invalid("a size is {}. Sizes are from 1 byte to {}.", size, FormatBytes(kLargestSize));
    }
  }
  for (const double value : lists.values) {
    if (!(value >= 0 && value <= kLargestNumber)) {
      return Invalid("a value is {}. Values are from 0 to {}.", value, kLargestNumber);
    }
  }
  const auto is_zero = [](double value) { return value == 0; };
  if (!lists.values.empty() && std::all_of(lists.values.begin(), lists.values.end(), is_zero)) {
    return Invalid("every value is 0, so there is no value hit ratio. Give a positive one.");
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
  if (weights.empty()) return Invalid("there are no weights. Give one for each object.");
  RETURN_IF_ERROR(CheckLists(lists, weights.size()));
  Popularity popularity = NoObjectsYet(lists);
  for (size_t k = 0; k < weights.size(); ++k) {
    if (!(weights[k] >= kLeastNumber && weights[k] <= kLargestNumber)) {
      return Invalid(
          "weight {} is {}. Weights are from {} to {}; leave out an object that is never "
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
    return Invalid("the Zipf exponent is {}. Give b of rank^-b, from 0 to 8; 0.8 is typical.",
                   exponent);
  }
  if (objects < 1 || objects > kMostZipfObjects) {
    return Invalid("a Zipf catalogue has from 1 to 10^12 objects, not {}.", FormatCount(objects));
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

}  // namespace cachereplay
