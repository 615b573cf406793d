#include "server/replay/measure.h"

#include <algorithm>
#include <exception>

#include "base/text.h"
#include "base/units.h"
#include "server/replay/trace_views.h"

namespace cachereplay {
namespace {

// A cell's trace and capacity in the unit that its policy counts in.
class PolicyView {
 public:
  PolicyView(Trace& trace, const Capacity& capacity, const Conditions& conditions)
      : replayed(trace, conditions),
        unit(UnitOf(capacity, conditions)),
        resized_(Resized(replayed.get(), unit, TotalSize(trace.shape(), capacity, conditions))),
        setup{*resized_, capacity.replayed / std::max<uint64_t>(unit, 1)} {
    setup.seed = conditions.seed;
    if (conditions.playback) setup.playback = &conditions.playback->model;
    if (capacity.counts_objects) {
      setup.unit = CapacityUnit::kObjects;
    } else if (conditions.playback) {
      setup.unit = CapacityUnit::kChunks;
      setup.chunk_size = unit;
    }
  }

  Status Check(const ChosenPolicy& policy, const Capacity& capacity) const {
    if (policy.traits().keeps_prefixes && setup.unit != CapacityUnit::kChunks) {
      return Invalid("{} caches parts of objects, so it needs a capacity in bytes, as 64MiB or 1%.",
                     policy.info().name);
    }
    if (setup.capacity == 0) {
      return Invalid(
          "A cache of {} cannot hold one chunk of {}. Give a larger capacity or a smaller "
          "--chunk-size.",
          FormatBytes(capacity.replayed), FormatBytes(unit));
    }
    return policy.Check(setup);
  }

  ReplayedTrace replayed;
  const uint64_t unit;

 private:
  static uint64_t UnitOf(const Capacity& capacity, const Conditions& conditions) {
    if (capacity.counts_objects) return SizeConverter::kSlots;
    return conditions.playback ? conditions.playback->model.chunk_size : 1;
  }
  static uint64_t TotalSize(const TraceShape& shape, const Capacity& capacity,
                            const Conditions& conditions) {
    if (capacity.counts_objects) return shape.objects;
    return conditions.playback ? conditions.playback->total_chunks : shape.total_size;
  }

  const std::unique_ptr<Trace> resized_;

 public:
  PolicySetup setup;
};

Outcomes From(Outcomes outcomes, size_t index) {
  return {outcomes.hit + index, outcomes.prefix == nullptr ? nullptr : outcomes.prefix + index};
}

// All that watches a policy at work. Takes blocks with sizes in bytes.
class Meters {
 public:
  Meters(const TraceShape& shape, const Conditions& conditions)
      : measured_from_(shape.first_position + conditions.warmup.requests),
        chunks_(conditions.playback ? conditions.playback->model.chunk_size : 1),
        tally_({.requests = shape.requests - conditions.warmup.requests,
                .has_values = shape.has_values,
                .chunk_size = conditions.playback ? conditions.playback->model.chunk_size : 0,
                .watched = conditions.watched,
                .by_group = conditions.tally_by_group}) {
    if (conditions.playback) {
      stall_.emplace(conditions.playback->model, conditions.seed, conditions.watched);
    }
  }

  Columns columns() const { return tally_.columns() | (stall_ ? StallMeter::kColumns : 0); }

  void Add(const RequestBlock& block, Outcomes outcomes) {
    const size_t warming =
        std::clamp(measured_from_, block.first, block.first + block.count) - block.first;
    if (stall_ && warming > 0) {
      stall_->Add(chunks_.Convert(Slice(block, 0, warming)), outcomes, false);
    }
    if (warming == block.count) return;
    const RequestBlock measured = Slice(block, warming, block.count);
    tally_.Add(measured, From(outcomes, warming));
    if (!stall_) return;
    stall_->Add(chunks_.Convert(measured), From(outcomes, warming), true);
  }

  Measurement Finish(const Policy& policy) && {
    return {std::move(tally_), stall_ ? std::optional(stall_->Metrics()) : std::nullopt,
            policy.Details()};
  }

 private:
  const Position measured_from_;
  SizeConverter chunks_;
  Tally tally_;
  std::optional<StallMeter> stall_;
};

StatusOr<Measurement> Run(PolicyView& view, const ChosenPolicy& chosen,
                          const Conditions& conditions, std::atomic<uint64_t>* served) {
  Trace& trace = view.replayed.get();
  ASSIGN_OR_RETURN(const std::unique_ptr<Policy> policy, chosen.Create(view.setup));
  Meters meters(trace.shape(), conditions);
  SizeConverter sizes(view.unit);
  FlatArray<bool> hit(RequestBlock::kMostRequests);
  FlatArray<uint64_t> prefix(RequestBlock::kMostRequests);
  const Outcomes outcomes{hit.data(), chosen.traits().keeps_prefixes ? prefix.data() : nullptr};

  const auto reader =
      trace.Read(sizes.Needs(policy->ColumnsRead(chosen.traits().columns)) | meters.columns());
  while (const RequestBlock* block = reader->Next()) {
    policy->Replay(sizes.Convert(*block), outcomes);
    if (policy->used() > view.setup.capacity) {
      return Error(StatusCode::kInternal,
                   "{} overfilled the cache: it holds {} where {} fit, by request {}. Evict before "
                   "admitting.",
                   chosen.info().name, policy->used(), view.setup.capacity,
                   block->first + block->count);
    }
    meters.Add(*block, outcomes);
    if (served != nullptr) served->fetch_add(block->count, std::memory_order_relaxed);
  }
  RETURN_IF_ERROR(trace.status());
  return std::move(meters).Finish(*policy);
}

}  // namespace

ReplayedTrace::ReplayedTrace(Trace& trace, const Conditions& conditions) : outermost_(&trace) {
  if (conditions.playback && conditions.playback->arrival_rate) {
    with_arrivals_ = WithArrivals(*outermost_, *conditions.playback->arrival_rate, conditions.seed);
    outermost_ = with_arrivals_.get();
  }
  if (conditions.warmup.is_pass) {
    twice_ = Twice(*outermost_);
    outermost_ = twice_.get();
  }
}

Status CheckCell(Trace& trace, const ChosenPolicy& policy, const Capacity& capacity,
                 const Conditions& conditions) {
  return PolicyView(trace, capacity, conditions).Check(policy, capacity);
}

StatusOr<Measurement> Measure(Trace& trace, const ChosenPolicy& policy, const Capacity& capacity,
                              const Conditions& conditions, std::atomic<uint64_t>* served) {
  try {
    PolicyView view(trace, capacity, conditions);
    RETURN_IF_ERROR(view.Check(policy, capacity));
    return Run(view, policy, conditions, served);
  } catch (const std::bad_alloc&) {
    return Error(StatusCode::kResourceExhausted,
                 "{} ran out of memory. Use fewer threads, or --sample.", policy.info().name);
  } catch (const std::exception& thrown) {
    return Error(StatusCode::kInternal, "{} failed: {}", policy.info().name,
                 Printable(thrown.what()));
  } catch (...) {
    return Error(StatusCode::kInternal, "{} threw an exception of unknown type.",
                 policy.info().name);
  }
}

}  // namespace cachereplay
