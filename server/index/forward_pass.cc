#include "server/index/forward_pass.h"

#include <algorithm>
#include <array>
#include <bit>

#include <absl/container/flat_hash_map.h>

#include "base/relay.h"
#include "base/units.h"
#include "server/store/packing.h"

namespace cachereplay {
namespace {

using layout::kBlockLength;

constexpr size_t kPrefetchDistance = 32;

// Takes each block in two steps, keys to ids and then ids to objects, so that each step is one
// random access a request, prefetched. Another thread packs and writes the blocks before.
class ForwardPass {
 public:
  ForwardPass(uint64_t key_bound, RequestFields fields, SizeRule rule, const StopCheck& stop,
              SpoolFile& spool, TraceWriter& writer)
      : fields_(fields),
        rule_(rule),
        stop_(stop),
        spool_(spool),
        writer_(writer),
        lives_(key_bound) {}

  Status Add(const KeyedColumns& in) {
    for (size_t i = 0; i < in.count; ++i) {
      if (i + kPrefetchDistance < in.count) {
        lives_.Prefetch(in.tagged_key[i + kPrefetchDistance] / 2);
      }
      const auto key = static_cast<KeyNumber>(in.tagged_key[i] / 2);
      if (in.tagged_key[i] % 2 != 0) {
        lives_[key] = 0;
        continue;
      }
      const uint64_t size = std::max<uint64_t>(in.size[i], 1);
      if (lives_[key] == 0) lives_[key] = NewObject(key, size, in.value_bits[i]) + 1;
      ObjectId id = lives_[key] - 1;
      if (rule_ == SizeRule::kSplit && objects_[id].size != size) [[unlikely]] {
        const auto [entry, is_new] = other_sizes_.try_emplace({id, size});
        if (is_new) entry->second = NewObject(key, size, in.value_bits[i]);
        id = entry->second;
      }
      block_->ids[filled_] = id;
      block_->times[filled_] = in.time[i];
      block_->bytes[filled_] = in.bytes[i];
      sizes_[filled_] = size;
      if (++filled_ == kBlockLength) RETURN_IF_ERROR(FinishBlock());
    }
    return OkStatus();
  }

  StatusOr<Census> Finish() {
    if (filled_ > 0) RETURN_IF_ERROR(FinishBlock());
    RETURN_IF_ERROR(writing_.Drain());
    census_.blocks = std::move(spooled_);
    const auto gather = [&](FlatArray<uint64_t>& column, uint64_t Object::*field) {
      column.Grow(census_.objects);
      for (uint64_t id = 0; id < census_.objects; ++id) column[id] = objects_[id].*field;
    };
    gather(census_.object_requests, &Object::requests);
    gather(census_.object_size, &Object::size);
    gather(census_.object_bytes, &Object::bytes);
    return std::move(census_);
  }

 private:
  struct Object {
    Position last_plus_one;
    uint64_t size;
    uint64_t requests;
    uint64_t bytes;
  };

  struct Block {
    size_t count = 0;
    FlatArray<uint64_t> ids{kBlockLength + kPrefetchDistance};
    FlatArray<int64_t> times{kBlockLength};
    FlatArray<uint64_t> bytes{kBlockLength};
    FlatArray<uint64_t> previous{kBlockLength};
  };

  ObjectId NewObject(KeyNumber key, uint64_t size, uint64_t value_bits) {
    const uint64_t id = census_.objects++;
    if (id == objects_.size()) {
      const size_t slots = std::max<size_t>(2 * id, lives_.size());
      objects_.Grow(slots);
      census_.object_key.Grow(slots);
      if (fields_.values) census_.object_value.Grow(slots);
    }
    objects_[id].size = size;
    census_.object_key[id] = key;
    if (fields_.values) census_.object_value[id] = std::bit_cast<double>(value_bits);
    return static_cast<ObjectId>(id);
  }

  Status CountRequests(size_t count) {
    const uint64_t grows = rule_ == SizeRule::kLargest ? ~uint64_t{0} : 0;
    const Position first = census_.requests;
    uint64_t differences = 0;
    __uint128_t bytes = census_.bytes;
    for (size_t i = 0; i < count; ++i) {
      objects_.Prefetch(block_->ids[i + kPrefetchDistance]);
      Object& object = objects_[block_->ids[i]];
      const Position last_plus_one = std::exchange(object.last_plus_one, first + i + 1);
      block_->previous[i] = last_plus_one == 0 ? 0 : first + i + 1 - last_plus_one;
      differences |= (object.size ^ sizes_[i]) | (object.size ^ block_->bytes[i]);
      object.size = std::max(object.size, sizes_[i] & grows);
      object.requests += 1;
      object.bytes += block_->bytes[i];
      bytes += block_->bytes[i];
    }
    if (bytes >> 62 != 0) {
      return Invalid("The requests add up to more than 4 EiB. Check which field is the size.");
    }
    census_.bytes = static_cast<uint64_t>(bytes);
    census_.bytes_are_sizes &= differences == 0;
    return OkStatus();
  }

  // Makes the block's times count from the trace's first request, and samples them.
  Status KeepTime(size_t count) {
    constexpr size_t kMostClockSamples = 1024;
    if (census_.requests == 0) census_.start_time = block_->times[0];
    // A warm-up pass doubles the span, which must still fit.
    if (__builtin_sub_overflow(block_->times[count - 1], census_.start_time, &census_.duration) ||
        census_.duration >> 62 != 0) {
      return Invalid("The trace spans more than 146 years. Check its times, and --time-unit.");
    }
    for (size_t i = 0; i < count; ++i) block_->times[i] -= census_.start_time;
    std::vector<double>& clock = census_.clock;
    for (Position at; (at = clock.size() * census_.clock_step) < census_.requests + count;) {
      clock.push_back(static_cast<double>(block_->times[at - census_.requests]) /
                      kNanosecondsPerSecond);
      if (clock.size() < kMostClockSamples) continue;
      for (size_t i = 0; i < kMostClockSamples / 2; ++i) clock[i] = clock[2 * i];
      clock.resize(kMostClockSamples / 2);
      census_.clock_step *= 2;
    }
    return OkStatus();
  }

  Status FinishBlock() {
    RETURN_IF_ERROR(stop_());
    if (census_.objects > kMostObjects) {
      return Invalid("The trace has more than {} objects. Split it, or upload it with --sample.",
                     FormatCount(kMostObjects));
    }
    const size_t count = std::exchange(filled_, 0);
    RETURN_IF_ERROR(CountRequests(count));
    if (fields_.times) RETURN_IF_ERROR(KeepTime(count));
    census_.requests += count;

    block_->count = count;
    RETURN_IF_ERROR(writing_.Send());
    block_ = &blocks_[writing_.slot()];
    return OkStatus();
  }

  Status Write(const Block& full) {
    const size_t count = full.count;
    const uint64_t block = spooled_.size();
    packed_.clear();
    Pack({full.ids.data(), count}, packed_);
    RETURN_IF_ERROR(writer_.Put(layout::kId, block, packed_));
    const size_t ids_end = packed_.size();
    Pack({full.previous.data(), count}, packed_);
    RETURN_IF_ERROR(
        writer_.Put(layout::kPrevious, block, std::string_view(packed_).substr(ids_end)));
    Pack({full.bytes.data(), count}, packed_);
    ASSIGN_OR_RETURN(spooled_.emplace_back(), spool_.Append(packed_));
    if (!fields_.times) return OkStatus();
    packed_.clear();
    PackRising({full.times.data(), count}, packed_);
    return writer_.Put(layout::kTime, block, packed_);
  }

  const RequestFields fields_;
  const SizeRule rule_;
  const StopCheck& stop_;
  SpoolFile& spool_;
  TraceWriter& writer_;

  // By key: one more than the id of its living object, or 0.
  FlatArray<ObjectId> lives_;
  // Under the split rule: from a living object and another size to the object of that size.
  absl::flat_hash_map<std::pair<ObjectId, uint64_t>, ObjectId> other_sizes_;
  FlatArray<Object> objects_;
  Census census_;

  size_t filled_ = 0;
  std::array<Block, Relay::kSlots> blocks_;
  Block* block_ = blocks_.data();
  FlatArray<uint64_t> sizes_{kBlockLength};

  // The other thread's.
  alignas(64) std::string packed_;
  std::vector<SpoolFile::Piece> spooled_;
  Relay writing_{[this](size_t slot) { return Write(blocks_[slot]); }};
};

}  // namespace

StatusOr<Census> RunForwardPass(RunSpool& runs, RequestFields fields, SizeRule rule,
                                const StopCheck& stop, SpoolFile& spool, TraceWriter& writer) {
  ForwardPass pass(runs.key_bound(), fields, rule, stop, spool, writer);
  RETURN_IF_ERROR(runs.Merge(fields.times, [&](const KeyedColumns& in) { return pass.Add(in); }));
  return pass.Finish();
}

}  // namespace cachereplay
