#include "server/ingest/key_dictionary.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>

#include <xxhash.h>

#include "base/text.h"
#include "base/trace.h"
#include "server/ingest/text/numbers.h"

namespace cachereplay::ingest {
namespace {

constexpr int kFirstSlotBits = 10;

// Small tables stay sparse for speed, and large ones fill up for memory's sake.
size_t MostKeysIn(size_t slots) {
  return slots <= (size_t{1} << 23) ? slots / 8 * 5 : slots / 4 * 3;
}

std::string_view TextAt(const char* entry) {
  return {entry + sizeof(uint32_t), Load<uint32_t>(entry)};
}

}  // namespace

uint64_t HashText(std::string_view text, uint64_t seed) {
  return XXH3_64bits_withSeed(text.data(), text.size(), seed);
}

KeyDictionary::KeyDictionary()
    : seed_(Mix64(std::chrono::steady_clock::now().time_since_epoch().count()) | 1),
      shift_(64 - kFirstSlotBits),
      slots_(size_t{1} << kFirstSlotBits),
      keys_(slots_.size()) {}

KeyDictionary::Space KeyDictionary::SpaceOf(std::string_view volume) {
  if (volume == volumes_[last_space_]) return last_space_;
  const auto [place, is_new] = spaces_.try_emplace(std::string(volume), volumes_.size());
  if (is_new) volumes_.emplace_back(volume);
  return last_space_ = place->second;
}

void KeyDictionary::Queue::AddText(std::string_view text) {
  AddNumber(static_cast<Space>(HashText(text, seed_)) | kTextBit, texts_.size());
  const auto length = static_cast<uint32_t>(text.size());
  texts_.append(reinterpret_cast<const char*>(&length), sizeof length).append(text);
}

void KeyDictionary::PrefetchTexts(std::span<const Key> keys, const size_t* homes) const {
  const size_t mask = slots_.size() - 1;
  for (size_t i = 0; i < keys.size(); ++i) {
    if ((keys[i].space & kTextBit) == 0) continue;
    for (size_t at = homes[i]; slots_[at].number_plus_one != 0; at = (at + 1) & mask) {
      if (slots_[at].key.space != keys[i].space) continue;
      texts_.Prefetch(slots_[at].key.word);
      texts_.Prefetch(std::min(slots_[at].key.word + 48, texts_used_));
      break;
    }
  }
}

[[gnu::always_inline]] inline KeyNumber KeyDictionary::FindOrAdd(Key key, size_t home,
                                                                 const char* queued_texts) {
  const size_t mask = slots_.size() - 1;
  const bool is_text = key.space & kTextBit;
  size_t at = home;
  for (; slots_[at].number_plus_one != 0; at = (at + 1) & mask) {
    const Key held = slots_[at].key;
    if (held.space == key.space &&
        (is_text ? TextAt(&texts_[held.word]) == TextAt(&queued_texts[key.word])
                 : held.word == key.word)) {
      return slots_[at].number_plus_one - 1;
    }
  }
  if (is_text) {
    const char* entry = &queued_texts[key.word];
    const size_t length = sizeof(uint32_t) + TextAt(entry).size();
    if (texts_used_ + length > texts_.size()) texts_.Grow(2 * (texts_used_ + length));
    std::copy_n(entry, length, &texts_[texts_used_]);
    key.word = texts_used_;
    texts_used_ += length;
  }
  keys_[size_++] = key;
  slots_[at] = {key, static_cast<uint32_t>(size_)};
  return static_cast<KeyNumber>(size_ - 1);
}

bool KeyDictionary::Resolve(const Queue& queue, std::span<KeyedRequest> requests) {
  std::array<size_t, kKeysAtOnce> homes;
  for (size_t start = 0; start < requests.size(); start += kKeysAtOnce) {
    const std::span keys(&queue.keys_[start], std::min(kKeysAtOnce, requests.size() - start));
    // Close together, so that misses in the TLB overlap too: spread among other work, each stalls.
    for (size_t i = 0; i < keys.size(); ++i) slots_.Prefetch(homes[i] = HomeOf(keys[i]));
    if (!queue.texts_.empty()) PrefetchTexts(keys, homes.data());
    for (size_t i = 0; i < keys.size(); ++i) {
      requests[start + i].key = FindOrAdd(keys[i], homes[i], queue.texts_.data());
    }
    if (size_ > kMostObjects) return false;
    if (size_ > MostKeysIn(slots_.size())) Grow();
  }
  return true;
}

// Rebuilt from keys_, so the old table is freed first, and the earliest keys, which tend to be the
// popular ones, stay in their home slots.
void KeyDictionary::Grow() {
  constexpr size_t kAhead = 32;
  const size_t count = 2 * slots_.size();
  slots_ = {};
  slots_ = FlatArray<Slot>(count);
  keys_.Grow(count);
  --shift_;
  for (size_t number = 0; number < size_; ++number) {
    slots_.Prefetch(HomeOf(keys_[number + kAhead]));
    size_t at = HomeOf(keys_[number]);
    while (slots_[at].number_plus_one != 0) at = (at + 1) & (count - 1);
    slots_[at] = {keys_[number], static_cast<uint32_t>(number + 1)};
  }
}

std::string_view KeyDictionary::FirstForeignText() const {
  for (size_t at = 0; at < texts_used_;) {
    const std::string_view text = TextAt(&texts_[at]);
    at += sizeof(uint32_t) + text.size();
    char bits = 0;
    for (const char c : text) bits |= c;
    if ((bits & 0x80) != 0 && Printable(text) != text) return text;
  }
  return {};
}

void KeyDictionary::AppendName(KeyNumber key, std::string& out) const {
  const Key held = keys_[key];
  if (held.space & kTextBit) {
    out += TextAt(&texts_[held.word]);
    return;
  }
  if (held.space != kNoVolume) out.append(volumes_[held.space]).append(":");
  char digits[20];
  out.append(digits, std::to_chars(digits, std::end(digits), uint64_t{held.word}).ptr);
}

}  // namespace cachereplay::ingest
