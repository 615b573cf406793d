// Traces in words.
#pragma once

#include <string>

#include "cachereplay/v1/trace.pb.h"

namespace cachereplay {

// Format, requests, objects, bytes and time span, and what was skipped.
std::string SummarizeTrace(const v1::Trace& trace);
std::string DescribeSkipped(const v1::ReadingReport& reading);
// Popularity, sizes, the command that generated it, and the most requested keys.
std::string DescribeStatistics(const v1::Trace& trace);
// Unreadable lines and the reader's warnings, on standard error.
void WarnAboutReading(const v1::ReadingReport& reading);

}  // namespace cachereplay
