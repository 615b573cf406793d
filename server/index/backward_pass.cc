#include "server/index/backward_pass.h"

#include <algorithm>

#include "server/store/column_reader.h"
#include "server/store/packing.h"

namespace cachereplay {

StatusOr<ReuseProfile> RunBackwardPass(const Census& census, bool has_sizes, const StopCheck& stop,
                                       const SpoolFile& spool, TraceWriter& writer) {
  using layout::kBlockLength;
  constexpr size_t kPrefetchDistance = 32;
  struct Object {
    Position next;  // 0 for none, since no request has position 0 as its next.
    uint64_t size;
  };
  FlatArray<Object> objects(census.objects);
  for (uint64_t id = 0; id < census.objects; ++id) objects[id].size = census.object_size[id];

  FlatArray<uint64_t> padded_ids(kPrefetchDistance + kBlockLength);
  uint64_t* const ids = &padded_ids[kPrefetchDistance];
  FlatArray<uint64_t> previous(kBlockLength);
  FlatArray<uint64_t> bytes(kBlockLength);
  FlatArray<uint64_t> next(kBlockLength);
  FlatArray<uint64_t> sizes(kBlockLength);
  std::string spooled;
  std::string packed;
  ReuseProfiler profiler;

  for (uint64_t block = census.blocks.size(); block-- > 0;) {
    RETURN_IF_ERROR(stop());
    const Position first = block * kBlockLength;
    const size_t count = layout::LengthOfBlock(block, census.requests);
    RETURN_IF_ERROR(spool.Read(census.blocks[block], spooled));
    Unpacker unpacker(spooled);
    if (!unpacker.Read(count, ids) || !unpacker.Read(count, previous.data())) {
      return SpoolFile::Garbled();
    }
    const std::string_view packed_bytes = unpacker.rest();
    if (!unpacker.Read(count, bytes.data())) return SpoolFile::Garbled();

    for (size_t i = count; i-- > 0;) {
      objects.Prefetch(padded_ids[i]);
      Object& object = objects[ids[i]];
      next[i] = object.next == 0 ? 0 : object.next - (first + i);
      sizes[i] = object.size;
      object.next = first + i;
    }

    if (has_sizes && !census.bytes_are_sizes) {
      RETURN_IF_ERROR(writer.Put(layout::kBytes, block, packed_bytes));
    }
    packed.clear();
    Pack({next.data(), count}, packed);
    RETURN_IF_ERROR(writer.Put(layout::kNext, block, packed));
    if (has_sizes) {
      packed.clear();
      Pack({sizes.data(), count}, packed);
      RETURN_IF_ERROR(writer.Put(layout::kSize, block, packed));
    }

    DistancesToPrevious(previous.data(), count, first);
    for (size_t start = 0; start < count; start += RequestBlock::kMostRequests) {
      profiler.Add({.first = first + start,
                    .count = std::min(RequestBlock::kMostRequests, count - start),
                    .size = &sizes[start],
                    .previous = &previous[start],
                    .bytes = &bytes[start]});
    }
  }
  return profiler.Finish();
}

}  // namespace cachereplay
