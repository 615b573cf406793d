#include "client/cli/replay_text.h"

#include <map>

#include "base/text.h"
#include "base/units.h"
#include "client/cli/output.h"
#include "client/cli/table.h"
#include "client/cli/trace_text.h"

namespace cachereplay {
namespace {

// As the user wrote it, which is shorter than with every parameter.
const std::string& LabelOf(const v1::Replay& replay, const v1::Result& result) {
  return replay.options().policies(static_cast<int>(result.cell()) /
                                   replay.options().capacities_size());
}

std::string HitTable(const v1::Replay& replay) {
  Table table(
      {"<policy", "capacity", "hits", "byte hits", "value hits", "predicted", "error", "headroom"});
  for (const v1::Result& result : replay.results()) {
    const std::string capacity = FormatCapacity(result.capacity_bytes(), result.capacity_objects());
    if (!result.error().empty()) {
      table.Add({LabelOf(replay, result), capacity, "failed"});
      continue;
    }
    const bool predicted = !result.predictions().empty();
    table.Add({LabelOf(replay, result), capacity, Percent(result.hit_ratio()),
               replay.trace().has_sizes() ? Percent(result.byte_hit_ratio()) : "",
               result.has_value_hit_ratio() ? Percent(result.value_hit_ratio()) : "",
               predicted ? Percent(result.predictions(0).hit_ratio()) : "no model",
               predicted ? Points(result.predictions(0).hit_ratio_error()) : "",
               result.has_bound() ? Points(result.bound().headroom()) : ""});
  }
  return table.Render();
}

}  // namespace

Status ShowReplay(const Session& session, const v1::Replay& replay) {
  for (const std::string& warning : replay.warnings()) Warn(warning);
  if (session.json()) {
    RETURN_IF_ERROR(PrintJson(replay));
  } else {
    Print(SummarizeTrace(replay.trace()) + "\n" + HitTable(replay));
  }
  if (replay.state() == v1::Replay::CANCELLED)
    return absl::CancelledError("The replay was cancelled.");
  return replay.state() == v1::Replay::FAILED ? absl::InternalError(replay.error()) : OkStatus();
}

StatusOr<v1::Replay> AwaitReplay(Client& client, const std::string& name) {
  Progress progress("Replaying");
  return client.WatchReplay(name, [&](const v1::Replay& replay) {
    progress.Show(replay.progress(),
                  fmt::format("{} of {} cells", replay.finished_cells(), replay.cells()));
  });
}

}  // namespace cachereplay
