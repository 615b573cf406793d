#include "server/replay/playback/playback_plan.h"

#include <algorithm>
#include <bit>
#include <string_view>

#include "base/units.h"

namespace cachereplay {
namespace {

// The default chunk cuts an object of mean size into this many parts, or up to twice as many.
constexpr uint64_t kChunksPerMeanObject = 16;
constexpr double kDefaultChunkSeconds = 2;
constexpr double kDefaultStartupDelay = 3;
constexpr double kDefaultOriginLoad = 0.9;

uint64_t ChunksOf(uint64_t bytes, uint64_t chunk_size) {
  return (bytes + chunk_size - 1) / chunk_size;
}

Status CheckRange(std::string_view option, std::optional<double> value, double least, double most,
                  std::string_view meaning) {
  if (!value || (*value >= least && *value <= most)) return OkStatus();
  return Invalid("{} cannot be {:g}. Give {}, from {:g} to {:g}.", option, *value, meaning, least,
                 most);
}

Status CheckChunkSize(uint64_t bytes) {
  if (bytes > 0 && bytes <= kLargestSize) return OkStatus();
  return Invalid("--chunk-size cannot be {}. Give at least 1 B and less than 256 TiB.",
                 FormatBytes(bytes));
}

}  // namespace

// The bounds are wide, and only keep every sum finite.
Status CheckPlaybackSettings(const PlaybackSettings& settings) {
  RETURN_IF_ERROR(CheckRange("--chunk-seconds", settings.chunk_seconds, 1e-9, 1e9,
                             "the seconds for which a chunk plays"));
  RETURN_IF_ERROR(CheckRange("--startup-delay", settings.startup_delay, 0, 1e9,
                             "the seconds before playback starts"));
  RETURN_IF_ERROR(
      CheckRange("--origin-rate", settings.origin_rate, 1e-3, 1e18, "the bytes sent a second"));
  RETURN_IF_ERROR(CheckRange("--origin-load", settings.origin_load, 1e-12, 1e6,
                             "the load that the origin would have with no cache, such as 0.9"));
  if (settings.origin_rate && settings.origin_load) {
    return Invalid("--origin-rate and --origin-load both set the origin's speed. Give one.");
  }
  return settings.chunk_size ? CheckChunkSize(*settings.chunk_size) : OkStatus();
}

StatusOr<uint64_t> ChunkSizeFor(const PlaybackSettings& settings, const PlaybackFacts& facts) {
  if (facts.distinct_bytes == 0) {
    return Invalid(
        "Playback and chunked policies cut objects into chunks, and this trace has no sizes. Use "
        "a trace with sizes, or a whole-object policy without playback options.");
  }
  const uint64_t smallest = std::max<uint64_t>(ChunksOf(facts.largest_bytes, kMostChunks), 1);
  if (!settings.chunk_size) {
    const uint64_t mean_size = facts.distinct_bytes / std::max<uint64_t>(facts.objects, 1);
    const uint64_t largest = std::min(mean_size / kChunksPerMeanObject, facts.smallest_capacity);
    return std::max(std::bit_floor(largest), std::bit_ceil(smallest));
  }
  RETURN_IF_ERROR(CheckChunkSize(*settings.chunk_size));
  if (*settings.chunk_size < smallest) {
    return Invalid(
        "--chunk-size {} cuts the largest object ({}) into more than {} chunks. Give at least {}B.",
        FormatBytes(*settings.chunk_size), FormatBytes(facts.largest_bytes),
        FormatCount(kMostChunks), smallest);
  }
  return *settings.chunk_size;
}

StatusOr<PlaybackPlan> PlanPlayback(const PlaybackSettings& settings, const PlaybackFacts& facts) {
  RETURN_IF_ERROR(CheckPlaybackSettings(settings));
  PlaybackSettings effective = settings;
  ASSIGN_OR_RETURN(effective.chunk_size, ChunkSizeFor(settings, facts));
  effective.chunk_seconds = settings.chunk_seconds.value_or(kDefaultChunkSeconds);
  effective.startup_delay = settings.startup_delay.value_or(kDefaultStartupDelay);
  effective.service = settings.service.value_or(Service::kExponential);

  const auto chunk_size = static_cast<double>(*effective.chunk_size);
  if (facts.duration_seconds > 0 && facts.chunks_requested > 0) {
    const double bytes_per_second = facts.chunks_requested * chunk_size / facts.duration_seconds;
    if (settings.origin_rate) {
      effective.origin_load = bytes_per_second / *settings.origin_rate;
    } else {
      effective.origin_load = settings.origin_load.value_or(kDefaultOriginLoad);
      effective.origin_rate = bytes_per_second / *effective.origin_load;
    }
  } else if (!settings.origin_rate) {
    return Invalid(
        "All requests of this trace come at the same time, so no load can set the origin's "
        "speed. Give --origin-rate, such as 10MB.");
  }
  return PlaybackPlan{{.chunk_size = *effective.chunk_size,
                       .chunk_seconds = *effective.chunk_seconds,
                       .startup_delay = *effective.startup_delay,
                       .service_seconds = chunk_size / *effective.origin_rate,
                       .exponential_service = effective.service == Service::kExponential},
                      effective};
}

}  // namespace cachereplay
