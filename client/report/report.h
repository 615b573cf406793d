// One self-contained HTML page about replays. It opens offline and can be mailed.
#pragma once

#include <string>
#include <vector>

#include "cachereplay/v1/replay.pb.h"

namespace cachereplay {

// How one cell did in one run of a job.
struct TrendPoint {
  std::string series;  // Points of the same name make one line.
  double unix_seconds = 0;
  double hit_ratio = 0;
  double byte_hit_ratio = 0;
};

// Any text is safe here: it stays text on the page.
struct ReportInput {
  std::string title;
  std::string command;  // What reproduces the results. If empty, each replay's options spell it.
  std::vector<v1::Replay> replays;
  std::vector<TrendPoint> trend;  // In any order; may be empty.
  // The server's policies. Those that see the future are shown, but never called the best.
  v1::ListPoliciesResponse policies;
};

std::string RenderReport(const ReportInput& input);

}  // namespace cachereplay
