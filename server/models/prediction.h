// What a model answers.
#pragma once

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
};

}  // namespace cachereplay
