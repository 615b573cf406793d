#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/trace.h"
#include "policies/policy.h"
#include "server/models/confidence.h"

namespace cachereplay {

// Cuts `requests` into up to 100 windows of nearly equal length, and gives where each ends.
std::vector<uint64_t> WindowEnds(uint64_t requests);

// Counts the measured requests of one cell.
class Tally {
 public:
  struct Options {
    uint64_t requests = 0;  // That will be measured.
    bool has_values = false;
    uint64_t chunk_size = 0;  // For the bytes of prefixes.
    std::vector<ObjectId> watched;
    bool by_group = false;
  };
  struct Hits {
    uint64_t requests = 0;
    uint64_t hits = 0;
  };
  static constexpr size_t kGroups = 32;

  explicit Tally(Options options);

  Columns columns() const;
  void Add(const RequestBlock& block, Outcomes outcomes);

  uint64_t requests = 0;
  uint64_t hits = 0;
  uint64_t bytes = 0;
  uint64_t hit_bytes = 0;
  double value = 0;
  double hit_value = 0;
  std::vector<double> series;  // The hit ratio in each of WindowEnds.
  std::vector<Hits> watched;
  // With `by_group`: by object id modulo kGroups, for the error of a sample.
  std::array<uint64_t, kGroups> group_misses{};
  ConfidenceMeter confidence;

 private:
  void AddToWindow(const RequestBlock& block, Outcomes outcomes, size_t from, size_t to);

  Options options_;
  std::vector<uint64_t> window_ends_;
  Hits before_window_;
};

}  // namespace cachereplay
