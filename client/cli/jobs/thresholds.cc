#include "client/cli/jobs/thresholds.h"

#include <algorithm>
#include <array>
#include <map>
#include <optional>

#include "base/text.h"
#include "client/cli/output.h"

namespace cachereplay {
namespace {

// One of the four limits that a threshold can set.
struct Limit {
  const char* field;
  bool of_bytes;
  bool is_drop;
  std::optional<double> allowed;
};

std::array<Limit, 4> LimitsOf(const v1::Job::Threshold& t) {
  const auto given = [](bool has, double value) {
    return has ? std::optional(value) : std::nullopt;
  };
  return {{{"min_hit_ratio", false, false, given(t.has_min_hit_ratio(), t.min_hit_ratio())},
           {"min_byte_hit_ratio", true, false,
            given(t.has_min_byte_hit_ratio(), t.min_byte_hit_ratio())},
           {"max_hit_ratio_drop", false, true,
            given(t.has_max_hit_ratio_drop(), t.max_hit_ratio_drop())},
           {"max_byte_hit_ratio_drop", true, true,
            given(t.has_max_byte_hit_ratio_drop(), t.max_byte_hit_ratio_drop())}}};
}

Status CheckInGrid(const char* what, const std::string& text,
                   const google::protobuf::RepeatedPtrField<std::string>& grid) {
  if (text.empty() || std::find(grid.begin(), grid.end(), text) != grid.end()) return OkStatus();
  return Invalid("A threshold names the {} {}, which the grid does not list.{} Spell both alike.",
                 what, Quoted(text), DidYouMean(text, {grid.begin(), grid.end()}));
}

// `before` is the same cell in the run `last`, and is needed only for a drop.
std::optional<v1::JobRun::Miss> Judge(const Limit& limit, const CellName& cell,
                                      const v1::Result& result, const v1::Result* before,
                                      const std::string& last) {
  // Lets a drop from 0.8 to 0.7 keep a limit of 0.1, as it does on paper.
  constexpr double kRounding = 1e-12;
  const auto ratio_of = limit.of_bytes ? &v1::Result::byte_hit_ratio : &v1::Result::hit_ratio;
  const double ratio = (result.*ratio_of)();
  const double measured = limit.is_drop ? (before->*ratio_of)() - ratio : ratio;
  if (limit.is_drop ? measured <= *limit.allowed + kRounding : measured >= *limit.allowed) {
    return std::nullopt;
  }
  v1::JobRun::Miss miss;
  miss.set_input(cell.input);
  miss.set_policy(cell.policy);
  miss.set_capacity(cell.capacity);
  miss.set_limit(limit.field);
  miss.set_allowed(*limit.allowed);
  miss.set_measured(measured);
  const std::string how =
      limit.is_drop ? fmt::format("fell by {:.4f} to {:.4f} since run {}", measured, ratio, last)
                    : fmt::format("is {:.4f}", ratio);
  miss.set_message(fmt::format("{}: the {}hit ratio {}, and {} is {}", cell.Text(),
                               limit.of_bytes ? "byte " : "", how, limit.field, *limit.allowed));
  return miss;
}

}  // namespace

Status CheckThreshold(const v1::Job::Threshold& threshold, const v1::ReplayOptions& grid) {
  RETURN_IF_ERROR(CheckInGrid("policy", threshold.policy(), grid.policies()));
  RETURN_IF_ERROR(CheckInGrid("capacity", threshold.capacity(), grid.capacities()));
  for (const Limit& limit : LimitsOf(threshold)) {
    if (limit.allowed) return OkStatus();
  }
  return Invalid(
      "A threshold sets no limit. Give min_hit_ratio, min_byte_hit_ratio, max_hit_ratio_drop or "
      "max_byte_hit_ratio_drop.");
}

bool Covers(const v1::Job::Threshold& threshold, const CellName& cell) {
  return (threshold.input().empty() || threshold.input() == cell.input) &&
         (threshold.policy().empty() || threshold.policy() == cell.policy) &&
         (threshold.capacity().empty() || threshold.capacity() == cell.capacity);
}

Status ApplyThresholds(const v1::Job& job, const v1::JobRun& last, v1::JobRun& run) {
  std::map<std::string, const v1::Result*> earlier;
  ForEachResult(last, [&](const CellName& cell, const v1::Result& result) {
    earlier[cell.Text()] = &result;
  });
  uint64_t without_past = 0;
  for (const v1::Job::Threshold& threshold : job.threshold()) {
    bool covers_any = false;
    ForEachResult(run, [&](const CellName& cell, const v1::Result& result) {
      if (!Covers(threshold, cell)) return;
      covers_any = true;
      const v1::Result* before = earlier[cell.Text()];
      for (const Limit& limit : LimitsOf(threshold)) {
        if (!limit.allowed) continue;
        if (limit.is_drop && before == nullptr) {
          ++without_past;
        } else if (auto miss = Judge(limit, cell, result, before, last.name())) {
          *run.add_missed_thresholds() = *std::move(miss);
        }
      }
    });
    if (!covers_any) {
      return Invalid("A threshold covers no cell of run {}. Run the job as its file is now.",
                     run.name());
    }
  }
  if (without_past > 0) {
    Warn(fmt::format("Limits on a drop that have no earlier result to compare with: {}.",
                     without_past));
  }
  return OkStatus();
}

}  // namespace cachereplay
