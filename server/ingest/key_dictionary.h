#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "base/flat_array.h"
#include "base/random.h"
#include "server/ingest/request_sink.h"

namespace cachereplay::ingest {

// Numbers keys from 0 as they first appear, exactly: no two keys ever share a number.
//
// Keys are queued and then resolved together, so that their cache misses overlap. A key that is a
// number lives in its slot, and takes one miss; text lives in an arena, and takes two.
class KeyDictionary final : public KeyNames {
 public:
  // Numbers are keyed within a space: a volume, or none.
  using Space = uint32_t;
  static constexpr Space kNoVolume = 0;

  // For text, `space` is kTextBit and 31 bits of its hash, and `word` says where the text is.
  struct [[gnu::packed]] Key {
    uint64_t word;
    Space space;
  };

  // The caller gives a key as a number wherever it is one.
  class Queue {
   public:
    void AddNumber(Space space, uint64_t number) {
      Key& key = keys_.emplace_back();
      key.word = number;
      key.space = space;
    }
    void AddText(std::string_view text);
    size_t text_bytes() const { return texts_.size(); }
    void Clear() {
      keys_.clear();
      texts_.clear();
    }

   private:
    friend class KeyDictionary;
    explicit Queue(uint64_t seed) : seed_(seed) {}

    uint64_t seed_;
    std::vector<Key> keys_;
    std::string texts_;  // Laid out as the dictionary's.
  };

  KeyDictionary();

  // One thread may use these three while another resolves.
  Queue NewQueue() const { return Queue(seed_); }
  Space SpaceOf(std::string_view volume);
  bool HasRoomForSpaces() const { return volumes_.size() <= kTextBit; }

  // Sets `key` in each request, one for each queued key. False if there would be too many keys.
  [[nodiscard]] bool Resolve(const Queue& queue, std::span<KeyedRequest> requests);

  size_t size() const { return size_; }
  // The first key with bytes beyond ASCII that is not printable UTF-8, or "".
  std::string_view FirstForeignText() const;
  // Frees the hash table, after which only names can be looked up.
  void Seal() { slots_ = {}; }
  void AppendName(KeyNumber key, std::string& out) const override;

 private:
  static constexpr Space kTextBit = Space{1} << 31;
  static constexpr size_t kKeysAtOnce = 256;
  struct Slot {
    Key key;
    uint32_t number_plus_one;  // 0 in an empty slot.
  };

  size_t HomeOf(Key key) const {
    const uint64_t word = key.space & kTextBit ? 0 : key.word;
    return Mix64(word + (key.space + uint64_t{1}) * seed_) >> shift_;
  }
  void PrefetchTexts(std::span<const Key> keys, const size_t* homes) const;
  KeyNumber FindOrAdd(Key key, size_t home, const char* queued_texts);
  void Grow();

  // Differs between uploads, so that no file can be made to collide. Numbers do not depend on it.
  uint64_t seed_;
  int shift_;
  FlatArray<Slot> slots_;  // Linear probing; a power of two, with room for kKeysAtOnce more.
  FlatArray<Key> keys_;    // By number.
  size_t size_ = 0;
  FlatArray<char> texts_;  // Each is its length in four bytes, then its bytes.
  size_t texts_used_ = 0;

  // Apart from what Resolve writes.
  alignas(64) std::vector<std::string> volumes_{""};  // By space.
  std::unordered_map<std::string, Space> spaces_{{"", kNoVolume}};
  Space last_space_ = kNoVolume;
};

// The same on every machine, for a given seed.
uint64_t HashText(std::string_view text, uint64_t seed);

}  // namespace cachereplay::ingest
