#include "server/replay/warmup.h"

#include <algorithm>

#include "base/text.h"
#include "base/units.h"

namespace cachereplay {
namespace {

Status Unreadable(std::string_view text) {
  return Invalid(
      "Cannot read the warm-up {}. Give requests (10000), a share (10%), a time (1h), pass or "
      "auto.",
      Quoted(text));
}

StatusOr<uint64_t> RequestsBefore(int64_t time, Trace& trace) {
  const auto reader = trace.Read(kTimeColumn);
  while (const RequestBlock* block = reader->Next()) {
    const int64_t* end = block->time + block->count;
    if (end[-1] >= time) {
      return block->first + (std::lower_bound(block->time, end, time) - block->time);
    }
  }
  RETURN_IF_ERROR(trace.status());
  return trace.shape().requests;
}

// Objects are numbered as they appear, so the largest id tells how many have.
StatusOr<uint64_t> ObjectsAmongFirst(uint64_t requests, Trace& trace) {
  uint64_t objects = 0;
  const auto reader = trace.Read(kIdColumn);
  for (const RequestBlock* block; requests > 0 && (block = reader->Next()) != nullptr;) {
    const size_t count = std::min<uint64_t>(block->count, requests);
    objects = std::max<uint64_t>(objects, *std::max_element(block->id, block->id + count) + 1);
    requests -= count;
  }
  RETURN_IF_ERROR(trace.status());
  return objects;
}

StatusOr<uint64_t> RequestsOf(std::string_view text, Trace& trace) {
  if (const auto requests = ParseCount(text)) return *requests;
  if (const auto requests = ParseShareOf(text, trace.shape().requests)) return *requests;
  const auto time = ParseDuration(text);
  if (!time) return Unreadable(text);
  if (!trace.shape().has_times) {
    return Invalid(
        "The warm-up {} is a time, but this trace has no clock. Give requests or a share, as 10%.",
        Quoted(text));
  }
  return RequestsBefore(*time, trace);
}

}  // namespace

Status CheckWarmup(std::string_view text) {
  if (text.empty() || text == "none" || text == "pass" || text == "auto") return OkStatus();
  if (ParseCount(text) || ParseDuration(text) || ParseShareOf(text, 1) == 0) return OkStatus();
  if (!ParseShareOf(text, 1)) return Unreadable(text);
  return Invalid("The warm-up {} leaves no request to measure. Give a shorter one, or pass.",
                 Quoted(text));
}

StatusOr<Warmup> ResolveWarmup(std::string_view text, Trace& trace) {
  const TraceShape& shape = trace.shape();
  if (text.empty() || text == "none") return Warmup{};
  if (text == "pass") return Warmup{shape.requests, true, shape.objects};
  ASSIGN_OR_RETURN(const uint64_t requests, RequestsOf(text, trace));
  if (requests >= shape.requests) {
    return Invalid(
        "The warm-up {} leaves none of the trace's {} requests to measure. Give a shorter one, or "
        "pass.",
        Quoted(text), FormatCount(shape.requests));
  }
  ASSIGN_OR_RETURN(const uint64_t objects, ObjectsAmongFirst(requests, trace));
  return Warmup{requests, false, objects};
}

}  // namespace cachereplay
