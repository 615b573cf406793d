#pragma once

#include <memory>

#include "server/index/run_spool.h"
#include "server/index/size_rule.h"
#include "server/store/trace_store.h"

namespace cachereplay {

// Turns requests into a stored, indexed trace. Memory follows the objects: the requests wait on
// disk, and are read once forwards and once backwards. Nothing is stored unless it all succeeds.
class TraceBuilder {
 public:
  // What the requests' source knows once it has given them all.
  struct Source {
    // Sets the name, format, reading report and such. The builder adds the figures. With no name
    // the trace is private: it is not in the catalogue, and goes when it is released.
    const v1::Trace& description;
    RequestFields fields;
    const KeyNames& names;
    SizeRule size_rule = SizeRule::kLargest;
  };

  explicit TraceBuilder(TraceStore& traces);

  RequestSink& sink() { return *runs_; }
  // Call once.
  StatusOr<std::shared_ptr<const StoredTrace>> Finish(const Source& source, const StopCheck& stop);

 private:
  TraceStore& traces_;
  std::unique_ptr<RunSpool> runs_;
};

}  // namespace cachereplay
