#include "client/cli/jobs/shards.h"

#include <cstdlib>

#include "base/text.h"
#include "base/units.h"

namespace cachereplay {
namespace {

std::optional<uint64_t> NumberIn(const char* variable) {
  const char* value = std::getenv(variable);
  return value == nullptr ? std::nullopt : ParseCount(value);
}

StatusOr<Shard> WholeSlurmArray() {
  const auto task = NumberIn("SLURM_ARRAY_TASK_ID");
  const auto first = NumberIn("SLURM_ARRAY_TASK_MIN");
  const auto last = NumberIn("SLURM_ARRAY_TASK_MAX");
  const auto count = NumberIn("SLURM_ARRAY_TASK_COUNT");
  if (task && first && last && count && *last - *first + 1 == *count) {
    return Shard{*task - *first, *count};
  }
  return Invalid("auto needs a Slurm array without gaps. Elsewhere, give auto/N or I/N.");
}

StatusOr<Shard> ReadShard(std::string_view text) {
  if (text == "auto") return WholeSlurmArray();
  const std::vector<std::string_view> words = Split(text, '/');
  std::optional<uint64_t> index = ParseCount(words[0]);
  if (words[0] == "auto") {
    index = NumberIn("JOB_COMPLETION_INDEX");
    if (!index) index = NumberIn("SLURM_ARRAY_TASK_ID");
    if (!index) {
      return Invalid(
          "neither JOB_COMPLETION_INDEX nor SLURM_ARRAY_TASK_ID holds a number. Run in an Indexed "
          "Job or a Slurm array, or give I/N.");
    }
  }
  const std::optional<uint64_t> count = ParseCount(words.back());
  if (words.size() != 2 || !index || !count) {
    return Invalid("cannot read {}. Give I/N, as 0/4, or auto/N, or auto.", Quoted(text));
  }
  return Shard{*index, *count};
}

// A cell also costs its predictions, however short the trace.
uint64_t WorkOfCell(const PartSize& part) {
  constexpr uint64_t kFixedWorkInRequests = 100'000;
  return part.requests + kFixedWorkInRequests;
}

}  // namespace

StatusOr<Shard> ParseShard(std::string_view text) {
  ASSIGN_OR_RETURN(const Shard shard, ReadShard(text));
  if (shard.index < shard.count && shard.count <= kMostShards) return shard;
  return Invalid("there is no shard {} of {}. Count from 0 to N - 1, with N at most {}.",
                 shard.index, shard.count, kMostShards);
}

std::vector<std::vector<uint32_t>> ShareOf(const std::vector<PartSize>& parts, Shard shard) {
  using Wide = unsigned __int128;
  Wide total = 0;
  for (const PartSize& part : parts) {
    total += Wide{WorkOfCell(part)} * part.policies * part.capacities;
  }
  std::vector<std::vector<uint32_t>> share;
  Wide before = 0;
  for (const PartSize& part : parts) {
    std::vector<uint32_t>& cells = share.emplace_back();
    const uint64_t work = WorkOfCell(part);
    // Policies differ tenfold in cost, and capacities too have theirs. Along the grid's diagonals,
    // any stretch has its share of both.
    for (uint32_t diagonal = 0; diagonal < part.capacities; ++diagonal) {
      for (uint32_t policy = 0; policy < part.policies; ++policy, before += work) {
        if ((before + work / 2) * shard.count / total != shard.index) continue;
        cells.push_back(policy * part.capacities + (policy + diagonal) % part.capacities);
      }
    }
  }
  return share;
}

}  // namespace cachereplay
