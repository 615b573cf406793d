#include "server/replay/curve/stack_distances.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/vectorized.h"

namespace cachereplay {
namespace {

constexpr int kFanOutBits = 3;
constexpr uint64_t kFanOut = 1 << kFanOutBits;
constexpr size_t kPrefetchDistance = 32;

// Row i has all bits set in its first i entries.
alignas(64) constexpr auto kEarlierSiblings = [] {
  std::array<std::array<uint64_t, kFanOut>, kFanOut> masks{};
  for (size_t row = 0; row < kFanOut; ++row) std::fill_n(masks[row].begin(), row, ~uint64_t{0});
  return masks;
}();

// Does one level's share of a whole block, which keeps many cache misses in flight.
CACHEREPLAY_VECTORIZED void Vacate(uint64_t* __restrict level, int shift,
                                   const uint64_t* __restrict slots,
                                   const uint64_t* __restrict sizes, size_t count,
                                   uint64_t* __restrict distances) {
  for (size_t i = 0; i < count; ++i) {
    __builtin_prefetch(level + (slots[i + kPrefetchDistance] >> shift));
    const uint64_t entry = slots[i] >> shift;
    distances[i] -= level[entry];
    uint64_t* const siblings = level + (entry & ~(kFanOut - 1));
    const uint64_t* const earlier = &kEarlierSiblings[entry % kFanOut][0];
    for (size_t j = 0; j < kFanOut; ++j) siblings[j] += sizes[i] & earlier[j];
  }
}

// Numbers the members of a set of slots from 0.
class SlotRanks {
 public:
  explicit SlotRanks(uint64_t slots) : words_(slots / 64 + 1) {}

  void Insert(uint64_t slot) { words_[slot / 64].bits |= uint64_t{1} << (slot % 64); }
  // Call it after the last Insert. Returns the number of members.
  uint64_t Count() {
    uint64_t members = 0;
    for (Word& word : words_) {
      word.before = members;
      members += std::popcount(word.bits);
    }
    return members;
  }
  uint64_t RankOf(uint64_t slot) const {
    const Word& word = words_[slot / 64];
    return word.before + std::popcount(word.bits & ((uint64_t{1} << (slot % 64)) - 1));
  }

 private:
  struct Word {
    uint64_t bits;
    uint64_t before;
  };
  FlatArray<Word> words_;
};

}  // namespace

StackDistances::StackDistances(uint64_t objects, uint64_t largest_admitted)
    : largest_admitted_(largest_admitted),
      slots_(3 * objects + 2 * RequestBlock::kMostRequests),
      places_(objects) {
  for (uint64_t last = slots_ - 1; last > 0; last /= kFanOut) {
    levels_.emplace_back((last / kFanOut + 1) * kFanOut);
  }
}

std::span<const uint64_t> StackDistances::Measure(const RequestBlock& block) {
  const size_t count = block.count;
  if (next_slot_ + count > slots_) CloseUp();
  uint64_t appended = appended_;
  for (size_t i = 0; i < count; ++i) {
    places_.Prefetch(block.id[i + kPrefetchDistance]);
    Place& place = places_[block.id[i]];
    const uint64_t size = block.size[i];
    // A first request vacates slot 0, which lies after no other.
    vacated_slots_[i] = place.slot;
    distances_[i] = size + appended - place.appended;
    appended += vacated_sizes_[i] = size <= largest_admitted_ ? size : 0;
    place = {next_slot_ + i, appended};
  }
  appended_ = appended;
  next_slot_ += count;
  for (size_t level = 0; level < levels_.size(); ++level) {
    Vacate(levels_[level].data(), static_cast<int>(level) * kFanOutBits, vacated_slots_.data(),
           vacated_sizes_.data(), count, distances_.data());
  }
  for (size_t i = 0; i < count; ++i) distances_[i] |= vacated_slots_[i] == 0 ? kFirstRequest : 0;
  return {distances_.data(), count};
}

void StackDistances::CloseUp() {
  // Sums the levels downwards, until the lowest holds all that was vacated after each slot.
  for (size_t level = levels_.size() - 1; level-- > 0;) {
    FlatArray<uint64_t>& entries = levels_[level];
    for (size_t i = 0; i < entries.size(); ++i) entries[i] += levels_[level + 1][i / kFanOut];
  }
  SlotRanks ranks(slots_);
  ranks.Insert(0);
  for (const Place& place : places_) ranks.Insert(place.slot);
  next_slot_ = ranks.Count();
  for (size_t id = 0; id < places_.size(); ++id) {
    levels_[0].Prefetch(places_[std::min(id + kPrefetchDistance, places_.size() - 1)].slot);
    Place& place = places_[id];
    place = {ranks.RankOf(place.slot), place.appended + levels_[0][place.slot]};
  }
  for (FlatArray<uint64_t>& level : levels_) std::fill(level.begin(), level.end(), 0);
}

}  // namespace cachereplay
