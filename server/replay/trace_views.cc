#include "server/replay/trace_views.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>

#include "base/portable_math.h"
#include "base/random.h"
#include "base/units.h"

namespace cachereplay {
namespace {

constexpr size_t kMostRequests = RequestBlock::kMostRequests;

class TraceView : public Trace {
 public:
  explicit TraceView(Trace& inner) : inner_(inner), shape_(inner.shape()) {}

  const TraceShape& shape() const override { return shape_; }
  Status status() const override { return inner_.status(); }
  StatusOr<const ObjectTable*> Objects() override { return inner_.Objects(); }

 protected:
  // The inner table, copied and then changed, once.
  template <typename Change>
  StatusOr<const ObjectTable*> ChangedObjects(Change change) {
    if (objects_) return &*objects_;
    ASSIGN_OR_RETURN(const ObjectTable* inner, inner_.Objects());
    change(objects_.emplace(ObjectTable{Copy(inner->requests), Copy(inner->size),
                                        Copy(inner->value), Copy(inner->popularity)}));
    return &*objects_;
  }

  Trace& inner_;
  TraceShape shape_;

 private:
  template <typename T>
  static FlatArray<T> Copy(const FlatArray<T>& array) {
    FlatArray<T> copy(array.size());
    std::copy(array.begin(), array.end(), copy.begin());
    return copy;
  }

  std::optional<ObjectTable> objects_;
};

template <typename Change>
class ChangingReader final : public BlockReader {
 public:
  ChangingReader(std::unique_ptr<BlockReader> inner, Change change)
      : inner_(std::move(inner)), change_(std::move(change)) {}

  const RequestBlock* Next() override {
    const RequestBlock* block = inner_->Next();
    return block == nullptr ? nullptr : &(block_ = change_(*block));
  }

 private:
  const std::unique_ptr<BlockReader> inner_;
  Change change_;
  RequestBlock block_;
};

template <typename Change>
std::unique_ptr<BlockReader> Changing(std::unique_ptr<BlockReader> inner, Change change) {
  return std::make_unique<ChangingReader<Change>>(std::move(inner), std::move(change));
}

class ResizedTrace final : public TraceView {
 public:
  ResizedTrace(Trace& inner, uint64_t unit, uint64_t total_size)
      : TraceView(inner), unit_(unit), converter_(unit) {
    shape_.total_size = total_size;
    shape_.largest_size = converter_.Convert(shape_.largest_size);
  }

  std::unique_ptr<BlockReader> Read(Columns columns) override {
    if ((columns & kSizeColumn) == 0) return inner_.Read(columns);
    return Changing(inner_.Read(converter_.Needs(columns)),
                    [converter = SizeConverter(unit_)](const RequestBlock& block) mutable {
                      return converter.Convert(block);
                    });
  }

  StatusOr<const ObjectTable*> Objects() override {
    if (shape_.total_size == inner_.shape().total_size) return inner_.Objects();
    return ChangedObjects([&](ObjectTable& table) {
      for (uint64_t& size : table.size) size = converter_.Convert(size);
    });
  }

 private:
  const uint64_t unit_;
  const SizeConverter converter_;
};

class ArrivalTrace final : public TraceView {
 public:
  ArrivalTrace(Trace& inner, double per_second, uint64_t seed)
      : TraceView(inner), mean_gap_(kNanosecondsPerSecond / per_second), seed_(seed) {
    shape_.has_times = true;
    shape_.duration = std::llround(mean_gap_ * static_cast<double>(shape_.requests - 1));
  }

  std::unique_ptr<BlockReader> Read(Columns columns) override {
    constexpr uint64_t kArrivalStream = 0xa771;
    if ((columns & kTimeColumn) == 0) return inner_.Read(columns);
    return Changing(inner_.Read(columns & ~kTimeColumn),
                    [this, random = Random(seed_, kArrivalStream), now = int64_t{0},
                     times = FlatArray<int64_t>(kMostRequests)](RequestBlock block) mutable {
                      for (size_t i = 0; i < block.count; ++i) {
                        times[i] = now;
                        now += std::llround(-PortableLog(random.Uniform()) * mean_gap_);
                      }
                      block.time = times.data();
                      return block;
                    });
  }

 private:
  const double mean_gap_;
  const uint64_t seed_;
};

class TwiceReader final : public BlockReader {
 public:
  TwiceReader(Trace& trace, Columns columns)
      : trace_(trace),
        links_((columns & (kNextColumn | kPreviousColumn)) != 0),
        columns_(links_ ? columns | kIdColumn | kNextColumn | kPreviousColumn : columns),
        inner_(trace.Read(columns_)),
        ends_(links_ ? trace.shape().objects : 0) {}

  const RequestBlock* Next() override {
    const RequestBlock* block = inner_->Next();
    if (block == nullptr && offset_ == 0 && trace_.status().ok()) {
      offset_ = trace_.shape().requests;
      time_offset_ =
          last_time_ + last_time_ / std::max<int64_t>(1, static_cast<int64_t>(offset_) - 1);
      inner_ = trace_.Read(columns_);
      block = inner_->Next();
    }
    if (block == nullptr) return nullptr;
    block_ = *block;
    block_.first += offset_;
    if (links_) offset_ == 0 ? LinkFirstPass(*block) : LinkSecondPass(*block);
    if ((columns_ & kTimeColumn) != 0) {
      for (size_t i = 0; i < block->count; ++i) times_[i] = block->time[i] + time_offset_;
      last_time_ = block->time[block->count - 1];
      block_.time = times_.data();
    }
    return &block_;
  }

 private:
  // An object's entry in ends_ is its first position until its last request, and then that one's.
  void LinkFirstPass(const RequestBlock& block) {
    for (size_t i = 0; i < block.count; ++i) {
      if (block.previous[i] == kNever) ends_[block.id[i]] = block.first + i;
      next_[i] = block.next[i] != kNever
                     ? block.next[i]
                     : std::exchange(ends_[block.id[i]], block.first + i) + trace_.shape().requests;
    }
    block_.next = next_.data();
  }

  void LinkSecondPass(const RequestBlock& block) {
    for (size_t i = 0; i < block.count; ++i) {
      next_[i] = block.next[i] == kNever ? kNever : block.next[i] + offset_;
      previous_[i] = block.previous[i] == kNever ? ends_[block.id[i]] : block.previous[i] + offset_;
    }
    block_.next = next_.data();
    block_.previous = previous_.data();
  }

  Trace& trace_;
  const bool links_;
  const Columns columns_;
  std::unique_ptr<BlockReader> inner_;
  FlatArray<Position> ends_;
  uint64_t offset_ = 0;
  int64_t last_time_ = 0;
  int64_t time_offset_ = 0;
  FlatArray<Position> next_{kMostRequests};
  FlatArray<Position> previous_{kMostRequests};
  FlatArray<int64_t> times_{kMostRequests};
  RequestBlock block_;
};

class TwiceTrace final : public TraceView {
 public:
  explicit TwiceTrace(Trace& inner) : TraceView(inner) {
    const int64_t gap =
        shape_.duration / std::max<int64_t>(1, static_cast<int64_t>(shape_.requests) - 1);
    shape_.duration = 2 * shape_.duration + gap;
    shape_.requests *= 2;
  }

  std::unique_ptr<BlockReader> Read(Columns columns) override {
    return std::make_unique<TwiceReader>(inner_, columns);
  }

  StatusOr<const ObjectTable*> Objects() override {
    return ChangedObjects([](ObjectTable& table) {
      for (uint64_t& requests : table.requests) requests *= 2;
    });
  }
};

}  // namespace

SizeConverter::SizeConverter(uint64_t unit) : unit_(unit) {
  std::fill(sizes_.begin(), sizes_.end(), 1);
}

RequestBlock SizeConverter::Convert(RequestBlock block) {
  if (unit_ == 1) return block;
  if (std::has_single_bit(unit_)) {
    const int shift = std::countr_zero(unit_);
    for (size_t i = 0; i < block.count; ++i) sizes_[i] = ((block.size[i] - 1) >> shift) + 1;
  } else if (unit_ != kSlots) {
    for (size_t i = 0; i < block.count; ++i) sizes_[i] = Convert(block.size[i]);
  }
  block.size = sizes_.data();
  return block;
}

std::unique_ptr<Trace> Resized(Trace& trace, uint64_t unit, uint64_t total_size) {
  return std::make_unique<ResizedTrace>(trace, unit, total_size);
}

std::unique_ptr<Trace> Twice(Trace& trace) { return std::make_unique<TwiceTrace>(trace); }

std::unique_ptr<Trace> WithArrivals(Trace& trace, double per_second, uint64_t seed) {
  return std::make_unique<ArrivalTrace>(trace, per_second, seed);
}

RequestBlock Slice(RequestBlock block, size_t from, size_t to) {
  const auto advance = [from](auto*&... columns) { ((columns += columns ? from : 0), ...); };
  advance(block.id, block.size, block.next, block.previous, block.time, block.bytes, block.value);
  block.first += from;
  block.count = to - from;
  return block;
}

}  // namespace cachereplay
