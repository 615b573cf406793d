#include "server/replay/cell.h"

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "cachereplay/v1/replay.pb.h"
#include "server/replay/playback_result.h"
#include "server/replay/theory.h"

namespace cachereplay {
namespace {

template <typename Number>
double Ratio(Number part, Number whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

v1::Result EmptyResult(const ReplayPlan& plan, size_t cell) {
  v1::Result result;
  result.set_cell(static_cast<uint32_t>(cell));
  result.set_policy(plan.PolicyOf(cell).Spelling());
  plan.CapacityOf(cell).CopyTo(result);
  return result;
}

void SetCounts(const ReplayPlan& plan, const Measurement& measured, v1::Result& result) {
  const Tally& tally = measured.tally;
  result.set_requests(tally.requests);
  result.set_hits(tally.hits);
  result.set_bytes(tally.bytes);
  result.set_hit_bytes(tally.hit_bytes);
  result.set_hit_ratio(Ratio(tally.hits, tally.requests));
  result.set_byte_hit_ratio(plan.trace->summary().has_sizes() ? Ratio(tally.hit_bytes, tally.bytes)
                                                              : result.hit_ratio());
  if (plan.trace->shape().has_values) {
    result.set_value_hit_ratio(Ratio(tally.hit_value, tally.value));
  }
  result.set_first_request_misses(plan.trace->shape().objects -
                                  plan.conditions.warmup.objects_seen);
  for (const PolicyDetail& detail : measured.details) {
    (*result.mutable_details())[Printable(detail.name)] = detail.value;
  }
}

Status MeasureInFull(const ReplayPlan& plan, size_t cell, const StopCheck& stop,
                     std::atomic<uint64_t>* served, v1::Result& result) {
  const Capacity& capacity = plan.CapacityOf(cell);
  ASSIGN_OR_RETURN(const Measurement measured, Measure(*plan.trace->Open(stop), plan.PolicyOf(cell),
                                                       capacity, plan.conditions, served));
  SetCounts(plan, measured, result);
  const Tally& tally = measured.tally;
  result.mutable_hit_ratio_series()->Assign(tally.series.begin(), tally.series.end());
  const ConfidenceInterval interval =
      tally.confidence.Interval(ExpectedFillRequests(plan.ModelConditions(capacity)).value_or(0));
  result.mutable_confidence()->set_reason(interval.reason);
  if (interval.half_width) result.mutable_confidence()->set_half_width(*interval.half_width);
  for (size_t i = 0; i < plan.watched.size(); ++i) {
    v1::WatchedObject& watched = *result.add_watched();
    watched.set_key(plan.watched[i].key);
    watched.set_requests(tally.watched[i].requests);
    watched.set_hits(tally.watched[i].hits);
    watched.set_hit_ratio(Ratio(watched.hits(), watched.requests()));
  }
  if (measured.stall) DescribePlayback(plan, cell, *measured.stall, result);
  return OkStatus();
}

// The 95% error of the sample's misses, from their spread among groups of its objects.
double ErrorOfMisses(const Tally& tally, double rate) {
  constexpr double kGroups = Tally::kGroups;
  constexpr double kStudent95 = 2.04;  // With 31 degrees of freedom.
  const double mean = static_cast<double>(tally.requests - tally.hits) / kGroups;
  double squares = 0;
  for (const uint64_t misses : tally.group_misses) {
    squares += std::pow(static_cast<double>(misses) - mean, 2);
  }
  return kStudent95 * std::sqrt((1 - rate) * squares * kGroups / (kGroups - 1));
}

// Scales the sample's misses, not its hits: a few hot objects make most hits, and whether the
// sample has them is luck, but misses are spread over many.
Status EstimateFromSample(const ReplayPlan& plan, size_t cell, const StopCheck& stop,
                          std::atomic<uint64_t>* served, v1::Result& result) {
  const double rate = plan.sample_rate;
  ASSIGN_OR_RETURN(const KeySample* sample, plan.sample.Get([&] {
    return SampleKeys(*plan.trace, rate, plan.conditions.warmup, plan.conditions.seed, plan.traces,
                      stop);
  }));
  Conditions conditions = plan.conditions;
  conditions.warmup = sample->warmup;
  Capacity capacity = plan.CapacityOf(cell);
  capacity.replayed = ScaleCapacity(capacity.replayed, rate);
  ASSIGN_OR_RETURN(Measurement measured, Measure(*sample->trace->Open(stop), plan.PolicyOf(cell),
                                                 capacity, conditions, served));
  Tally& tally = measured.tally;
  v1::Estimate& estimate = *result.mutable_estimate();
  estimate.set_sample_rate(rate);
  estimate.set_sampled_requests(tally.requests);
  estimate.set_hit_ratio_error(ErrorOfMisses(tally, rate) / rate /
                               static_cast<double>(sample->measured_requests));

  const auto scale_up = [rate](uint64_t& part, uint64_t& whole, uint64_t true_whole) {
    const auto missed = static_cast<uint64_t>(std::round(static_cast<double>(whole - part) / rate));
    whole = true_whole;
    part = whole - std::min(missed, whole);
  };
  scale_up(tally.hits, tally.requests, sample->measured_requests);
  scale_up(tally.hit_bytes, tally.bytes, sample->measured_bytes);
  SetCounts(plan, measured, result);
  result.mutable_confidence()->set_reason(
      "The result is an estimate from a sample, with its own error.");
  result.add_notes(fmt::format(
      "Estimated from {:g}% of the keys. Parameters that count requests or objects are not scaled.",
      100 * rate));
  return OkStatus();
}

Status Explain(const ReplayPlan& plan, size_t cell, const StopCheck& stop,
               std::atomic<uint64_t>* served, v1::Result& result) {
  ASSIGN_OR_RETURN(const auto* shuffled, plan.shuffled.Get([&] {
    return Shuffle(*plan.trace, plan.conditions.seed, plan.traces, stop);
  }));
  Conditions conditions = plan.conditions;
  conditions.watched.clear();
  ASSIGN_OR_RETURN(const Measurement measured,
                   Measure(*(*shuffled)->Open(stop), plan.PolicyOf(cell), plan.CapacityOf(cell),
                           conditions, served));
  const double hit_ratio = Ratio(measured.tally.hits, measured.tally.requests);
  v1::Explanation& explanation = *result.mutable_explanation();
  explanation.set_shuffled_hit_ratio(hit_ratio);
  explanation.set_locality_gain(result.hit_ratio() - hit_ratio);
  if (!result.predictions().empty()) {
    explanation.set_model_error(result.predictions(0).hit_ratio() - hit_ratio);
  }
  return OkStatus();
}

}  // namespace

StatusOr<v1::Result> RunCell(const ReplayPlan& plan, size_t cell, const StopCheck& stop,
                             std::atomic<uint64_t>* served) {
  v1::Result result = EmptyResult(plan, cell);
  RETURN_IF_ERROR((plan.sample_rate < 1 ? EstimateFromSample : MeasureInFull)(plan, cell, stop,
                                                                              served, result));
  AddPredictions(plan, cell, result);
  RETURN_IF_ERROR(AddBound(plan, cell, stop, result));
  if (plan.explain) RETURN_IF_ERROR(Explain(plan, cell, stop, served, result));
  return result;
}

v1::Result FailedCell(const ReplayPlan& plan, size_t cell, const Status& failure) {
  v1::Result result = EmptyResult(plan, cell);
  result.set_error(Printable(MessageOf(failure)));
  return result;
}

}  // namespace cachereplay
