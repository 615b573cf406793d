// RANDOM: evicts objects drawn uniformly, one by one, until the newcomer fits.
#include "policies/papers/random_order.h"

namespace cachereplay {

PolicyInfo DescribeRandom() {
  return {.name = "random",
          .summary = "Evicts an object drawn at random",
          .create = OrderedCache<RandomOrder>::Create};
}

}  // namespace cachereplay
