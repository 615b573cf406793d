// What a model answers.
#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

namespace cachereplay {

struct HitRatios {
  double hit = 0;
  double byte = 0;
  double value = 0;

  void Add(const HitRatios& other, double factor) {
    hit += other.hit * factor;
    byte += other.byte * factor;
    value += other.value * factor;
  }

  // Rounding can take a sum of shares just past 0 or 1, or leave it just short of 1.
  HitRatios Clamped() const {
    const auto clamp = [](double ratio) { return ratio > 1 - 1e-13 ? 1 : std::max(ratio, 0.0); };
    return {clamp(hit), clamp(byte), clamp(value)};
  }
};

struct ModelPrediction {
  std::string model;
  HitRatios ratios;
  std::string note;  // A short sentence on what the figures mean, or how far to trust them.
  // Beside a replay: whether the model describes that very replay, with its first requests and its
  // warm-up, as opposed to a steady state that the trace may never reach.
  bool comparable = false;
  std::vector<std::pair<std::string, double>> figures;
  std::vector<std::pair<std::string, std::vector<double>>> series;
  // The objects or requests that the series' values belong to. Empty for 1, 2, 3 and so on.
  std::vector<double> series_at;
};

}  // namespace cachereplay
