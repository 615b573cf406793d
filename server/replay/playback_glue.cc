#include "server/replay/playback_glue.h"

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "base/units.h"
#include "cachereplay/v1/replay.pb.h"
#include "server/models/chunked_prediction.h"
#include "server/replay/trace_views.h"

namespace cachereplay {
namespace {

StatusOr<PlaybackSettings> SettingsOf(const v1::Playback& given) {
  PlaybackSettings settings;
  if (!given.chunk_size().empty() && !(settings.chunk_size = ParseBytes(given.chunk_size()))) {
    return Invalid("Cannot read the chunk size {}. Give bytes with a unit, as 1MiB.",
                   Quoted(given.chunk_size()));
  }
  if (!given.origin_rate().empty()) {
    std::string_view rate = given.origin_rate();
    rate.remove_suffix(rate.ends_with("/s") ? 2 : 0);
    if (!(settings.origin_rate = ParseBytes(rate))) {
      return Invalid("Cannot read the origin's rate {}. Give bytes a second, as 10MB.",
                     Quoted(rate));
    }
  }
  if (given.has_chunk_seconds()) settings.chunk_seconds = given.chunk_seconds();
  if (given.has_startup_delay()) settings.startup_delay = given.startup_delay();
  if (given.has_origin_load()) settings.origin_load = given.origin_load();
  if (given.service() == "fixed") settings.service = Service::kFixed;
  if (given.service() == "exponential") settings.service = Service::kExponential;
  if (!given.service().empty() && !settings.service) {
    return Invalid("Unknown service {}. Give exponential or fixed.", Quoted(given.service()));
  }
  return settings;
}

StatusOr<std::optional<double>> ArrivalRateOf(const v1::Playback& given, const TraceShape& shape) {
  constexpr double kLongestSeconds = 1e9;
  constexpr double kFastest = 1e7;
  if (shape.has_times && given.has_arrival_rate()) {
    return Invalid("This trace has its own clock. Leave --arrival-rate out.");
  }
  if (shape.has_times) return std::nullopt;
  if (!given.has_arrival_rate()) {
    return Invalid(
        "Playback needs times, and this trace has no clock. Give --arrival-rate, in requests a "
        "second.");
  }
  const double slowest = std::max(static_cast<double>(shape.requests), 100.0) / kLongestSeconds;
  if (!(given.arrival_rate() >= slowest && given.arrival_rate() <= kFastest)) {
    return Invalid("The arrival rate cannot be {}. Give {:.3g} to {:.0f} requests a second.",
                   given.arrival_rate(), slowest, kFastest);
  }
  return given.arrival_rate();
}

v1::Playback Describe(const PlaybackSettings& effective, std::optional<double> arrival_rate) {
  v1::Playback playback;
  playback.set_chunk_size(fmt::format("{}B", *effective.chunk_size));
  playback.set_chunk_seconds(*effective.chunk_seconds);
  playback.set_startup_delay(*effective.startup_delay);
  playback.set_origin_rate(fmt::format("{:.0f}B", *effective.origin_rate));
  if (effective.origin_load) playback.set_origin_load(*effective.origin_load);
  playback.set_service(effective.service == Service::kFixed ? "fixed" : "exponential");
  if (arrival_rate) playback.set_arrival_rate(*arrival_rate);
  return playback;
}

void AddChunkedPrediction(const ReplayPlan& plan, size_t cell, v1::Result& result) {
  const Arguments& policy = plan.PolicyOf(cell).arguments();
  if (policy.name() != "glru" && policy.name() != "chunked-lru") return;
  const uint64_t chunk_size = plan.conditions.playback->model.chunk_size;
  ChunkedCache cache{chunk_size, plan.CapacityOf(cell).replayed / chunk_size};
  if (policy.Has("d")) cache.d = policy.Count("d");
  const ChunkedPrediction predicted = PredictChunked(plan.popularity, cache);
  v1::Prediction& prediction = *result.add_predictions();
  prediction.set_model("characteristic-time");
  prediction.set_hit_ratio(predicted.hit_ratio);
  prediction.set_byte_hit_ratio(predicted.byte_hit_ratio);
  prediction.set_value_hit_ratio(predicted.value_hit_ratio);
  prediction.set_note("Steady state under independent requests.");
  (*prediction.mutable_figures())["chunk_hit_ratio"] = predicted.chunk_hit_ratio;
  (*prediction.mutable_figures())["full_miss_ratio"] = predicted.full_miss_ratio;
  if (std::isfinite(predicted.characteristic_time)) {
    (*prediction.mutable_figures())["characteristic_time"] = predicted.characteristic_time;
  }
  for (int i = 0; i < result.watched_size(); ++i) {
    const ObjectProfile& object = plan.watched[i].profile;
    const std::vector<double> shares = PredictCachedChunks(
        cache, predicted.characteristic_time,
        static_cast<double>(object.requests) / static_cast<double>(plan.trace->shape().requests),
        (object.size - 1) / chunk_size + 1, result.watched(i).chunks_per_element());
    result.mutable_watched(i)->mutable_predicted_cached_chunks()->Assign(shares.begin(),
                                                                         shares.end());
  }
}

}  // namespace

Status PlanPlaybackOf(v1::Replay& replay, Trace& trace, ReplayPlan& plan) {
  const auto keeps_prefixes = [](const ChosenPolicy& policy) {
    return policy.traits().keeps_prefixes;
  };
  if (!replay.options().has_playback() &&
      std::none_of(plan.policies.begin(), plan.policies.end(), keeps_prefixes)) {
    return OkStatus();
  }
  const TraceShape& shape = trace.shape();
  ASSIGN_OR_RETURN(const PlaybackSettings settings, SettingsOf(replay.options().playback()));
  PlaybackFacts facts{.requests = shape.requests,
                      .objects = shape.objects,
                      .distinct_bytes = plan.trace->summary().distinct_bytes(),
                      .largest_bytes = shape.largest_size,
                      .duration_seconds = plan.trace->summary().span_seconds()};
  for (const Capacity& capacity : plan.capacities) {
    if (capacity.counts_objects) continue;
    facts.smallest_capacity = std::min(facts.smallest_capacity, capacity.replayed);
  }
  ASSIGN_OR_RETURN(const uint64_t chunk_size, ChunkSizeFor(settings, facts));
  PlaybackConditions playback;
  ASSIGN_OR_RETURN(playback.arrival_rate, ArrivalRateOf(replay.options().playback(), shape));
  if (playback.arrival_rate)
    facts.duration_seconds = static_cast<double>(shape.requests) / *playback.arrival_rate;

  ASSIGN_OR_RETURN(const ObjectTable* objects, trace.Objects());
  const SizeConverter to_chunks(chunk_size);
  for (uint64_t id = 0; id < shape.objects; ++id) {
    const uint64_t chunks = to_chunks.Convert(objects->size[id]);
    playback.total_chunks += chunks;
    facts.chunks_requested += static_cast<double>(chunks * objects->requests[id]);
  }
  ASSIGN_OR_RETURN(const PlaybackPlan planned, PlanPlayback(settings, facts));
  playback.model = planned.model;
  if (replay.options().warmup() == "pass") playback.model.second_pass = shape.end_position();
  plan.conditions.playback = playback;
  *replay.mutable_playback() = Describe(planned.effective, playback.arrival_rate);

  plan.popularity_in_whole_chunks = {plan.popularity.classes, chunk_size};
  for (ObjectClass& alike : plan.popularity_in_whole_chunks.classes) {
    alike.size =
        std::ceil(alike.size / static_cast<double>(chunk_size)) * static_cast<double>(chunk_size);
  }
  return OkStatus();
}

void DescribePlayback(const ReplayPlan& plan, size_t cell, const StallMetrics& metrics,
                      v1::Result& result) {
  v1::Stall& stall = *result.mutable_stall();
  stall.set_chunk_hit_ratio(metrics.chunk_hit_ratio);
  stall.set_full_miss_ratio(metrics.full_miss_ratio);
  stall.set_mean_wait_seconds(metrics.mean_wait_seconds);
  stall.set_mean_stall_seconds(metrics.mean_stall_seconds);
  stall.set_stalled_ratio(metrics.stalled_ratio);
  stall.set_p50_stall_seconds(metrics.stall_p50_seconds);
  stall.set_p95_stall_seconds(metrics.stall_p95_seconds);
  stall.set_p99_stall_seconds(metrics.stall_p99_seconds);
  stall.set_origin_load(metrics.origin_load);
  if (metrics.overloaded) {
    result.add_notes(
        "Warning: the origin cannot keep up, so waits and stalls only grow with the trace. Give a "
        "higher --origin-rate or a lower --origin-load.");
  }
  const SizeConverter to_chunks(plan.conditions.playback->model.chunk_size);
  for (int i = 0; i < result.watched_size(); ++i) {
    const std::vector<double>& shares = metrics.watched[i].shares;
    v1::WatchedObject& watched = *result.mutable_watched(i);
    watched.mutable_cached_chunks()->Assign(shares.begin(), shares.end());
    watched.set_chunks_per_element(
        WatchedObject::BinWidth(to_chunks.Convert(plan.watched[i].profile.size)));
  }
  AddChunkedPrediction(plan, cell, result);
}

}  // namespace cachereplay
