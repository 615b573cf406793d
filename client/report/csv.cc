#include "client/report/csv.h"

#include <fmt/core.h>

#include "base/text.h"

namespace cachereplay {
namespace {

// One row, with the name of each column beside its value so that the two cannot drift apart.
struct Row {
  // Text is always quoted: spreadsheets in some locales also split at semicolons.
  void Text(const char* name, std::string_view text) {
    const std::string printable = Printable(text);
    const size_t first = printable.find_first_not_of(' ');
    const bool is_formula = first != std::string::npos &&
                            std::string_view("=+-@").find(printable[first]) != std::string::npos;
    std::string quoted = is_formula ? "\"'" : "\"";
    for (const char c : printable) quoted.append(c == '"' ? 2 : 1, c);
    Add(name, text.empty() ? "" : quoted + '"');
  }
  template <typename Value>
  void Number(const char* name, bool applies, Value value) {
    Add(name, applies ? fmt::format("{}", value) : "");
  }
  void Add(const char* name, std::string value) {
    names.emplace_back(name);
    values.push_back(std::move(value));
  }

  std::vector<std::string> names;
  std::vector<std::string> values;
};

void AddMeasured(const v1::Replay& replay, const v1::Result& result, Row& row) {
  const bool ran = result.error().empty();
  const bool sized = ran && replay.trace().has_sizes();
  row.Number("requests", ran, result.requests());
  row.Number("hits", ran, result.hits());
  row.Number("bytes", sized, result.bytes());
  row.Number("hit_bytes", sized, result.hit_bytes());
  row.Number("hit_ratio", ran, result.hit_ratio());
  row.Number("byte_hit_ratio", ran, result.byte_hit_ratio());
  row.Number("value_hit_ratio", result.has_value_hit_ratio(), result.value_hit_ratio());
  row.Number("hit_ratio_half_width", result.confidence().has_half_width(),
             result.confidence().half_width());
  row.Number("first_request_misses", ran, result.first_request_misses());
  row.Number("warmup_requests", true, replay.warmup_requests());
  row.Number("sample_rate", result.has_estimate(), result.estimate().sample_rate());
  row.Number("sample_error", result.has_estimate(), result.estimate().hit_ratio_error());
}

void AddTheory(const v1::Result& result, Row& row) {
  const bool predicted = !result.predictions().empty();
  const v1::Prediction& prediction =
      predicted ? result.predictions(0) : v1::Prediction::default_instance();
  row.Text("model", prediction.model());
  row.Number("predicted_hit_ratio", predicted, prediction.hit_ratio());
  row.Number("predicted_byte_hit_ratio", predicted, prediction.byte_hit_ratio());
  const v1::Bound& bound = result.bound();
  row.Text("bound", bound.method());
  row.Number("bound_hit_ratio", result.has_bound(), bound.hit_ratio());
  row.Number("bound_byte_hit_ratio", bound.has_byte_hit_ratio(), bound.byte_hit_ratio());
  row.Number("reachable_hit_ratio", bound.has_reachable_hit_ratio(), bound.reachable_hit_ratio());
  row.Number("headroom", result.has_bound(), bound.headroom());
  const v1::Explanation& why = result.explanation();
  row.Number("shuffled_hit_ratio", result.has_explanation(), why.shuffled_hit_ratio());
  row.Number("locality_gain", result.has_explanation(), why.locality_gain());
  row.Number("model_error", why.has_model_error(), why.model_error());
}

void AddStall(const v1::Result& result, Row& row) {
  const bool played = result.has_stall();
  const v1::Stall& stall = result.stall();
  row.Number("chunk_hit_ratio", played, stall.chunk_hit_ratio());
  row.Number("full_miss_ratio", played, stall.full_miss_ratio());
  row.Number("mean_wait_seconds", played, stall.mean_wait_seconds());
  row.Number("mean_stall_seconds", played, stall.mean_stall_seconds());
  row.Number("stalled_ratio", played, stall.stalled_ratio());
  row.Number("p50_stall_seconds", played, stall.p50_stall_seconds());
  row.Number("p95_stall_seconds", played, stall.p95_stall_seconds());
  row.Number("p99_stall_seconds", played, stall.p99_stall_seconds());
  row.Number("origin_load", played, stall.origin_load());
}

Row RowOf(const v1::Replay& replay, const v1::Result& result) {
  Row row;
  row.Text("replay", replay.name());
  row.Text("trace", replay.trace().name());
  row.Text("policy", result.policy());
  row.Number("capacity_bytes", result.has_capacity_bytes(), result.capacity_bytes());
  row.Number("capacity_objects", result.has_capacity_objects(), result.capacity_objects());
  AddMeasured(replay, result, row);
  AddTheory(result, row);
  AddStall(result, row);
  row.Number("seed", true, replay.options().seed());
  row.Text("error", result.error());
  return row;
}

}  // namespace

std::string ResultsCsv(const std::vector<v1::Replay>& replays) {
  std::string csv = Join(RowOf({}, {}).names, ",") + '\n';
  for (const v1::Replay& replay : replays) {
    for (const v1::Result& result : replay.results()) {
      csv += Join(RowOf(replay, result).values, ",") + '\n';
    }
  }
  return csv;
}

}  // namespace cachereplay
