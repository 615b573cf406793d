// Runs the shared test vectors through the registry, as `predict` does.
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include <gtest/gtest.h>
#include <simdjson.h>

#include "server/models/confidence.h"
#include "tests/models/model_fixtures.h"
#include "tests/support/files.h"

namespace cachereplay {
namespace {

using Json = simdjson::dom::element;
// By the vectors' names. A single number is a list of one.
using Answers = std::map<std::string, std::vector<double>>;

std::vector<double> Numbers(Json json) {
  if (!json.is_array()) return {double(json)};
  std::vector<double> numbers;
  for (const Json element : json.get_array()) numbers.push_back(double(element));
  return numbers;
}

class Inputs {
 public:
  explicit Inputs(Json json) : json_(json) {}

  bool Has(std::string_view name) const { return json_[name].error() == simdjson::SUCCESS; }
  double Number(std::string_view name) const { return double(json_[name]); }
  uint64_t Count(std::string_view name) const { return uint64_t(json_[name]); }
  std::string Slashed(std::string_view name) const {
    std::string text;
    for (const double number : Numbers(json_[name])) text += fmt::format("/{}", number);
    return text.substr(1);
  }
  // In the product's spelling.
  std::string Word(std::string_view name) const {
    const std::string word{std::string_view(json_[name])};
    if (word == "oversize+unused") return "both";
    if (word == "dan_towsley") return "dan-towsley";
    return word == "clock" ? "clock-per-request" : word;
  }
  std::string Correction() const {
    return ":correction=" + (Has("correction") ? Word("correction") : "none");
  }

  Catalogue Objects() const {
    Catalogue catalogue;
    if (Has("zipf")) catalogue = Zipf(double(json_["zipf"]["beta"]), uint64_t(json_["zipf"]["N"]));
    if (Has("weights")) catalogue.weights = Numbers(json_["weights"]);
    if (Has("values")) catalogue.values = Numbers(json_["values"]);
    if (Has("sizes")) {
      for (const double size : Numbers(json_["sizes"])) catalogue.sizes.push_back(size);
    }
    return catalogue;
  }

  ModelPrediction Predict(const std::string& model) const {
    return Ask(model, Objects(), Has("M") ? Count("M") : 1);
  }

  ModelPrediction PredictLevels(const std::string& model) const {
    const std::string spelling = fmt::format("{}:sizes={}:virtual={}", model, Slashed("levels"),
                                             Has("virtual") ? Count("virtual") : 0);
    return Ask(spelling, Objects(), *ChosenModel::Choose(spelling)->ImpliedSlots());
  }

 private:
  Json json_;
};

// The ratios, and each figure and series that has one of these names, under the vectors' name.
Answers AnswersOf(const ModelPrediction& prediction,
                  const std::map<std::string, std::string>& names = {}) {
  Answers answers{{"hit", {prediction.ratios.hit}},
                  {"byte_hit", {prediction.ratios.byte}},
                  {"value_hit", {prediction.ratios.value}}};
  for (const auto& [name, figure] : prediction.figures) {
    if (names.contains(name)) answers[names.at(name)] = {figure};
  }
  for (const auto& [name, series] : prediction.series) {
    if (names.contains(name)) answers[names.at(name)] = series;
  }
  return answers;
}

Answers SweepErrors(const Inputs& in) {
  // Several vectors sweep the same exact values.
  static std::map<std::tuple<std::string, size_t, uint64_t>, double> known;
  const std::string approximation = in.Word("approximation");
  const std::string exact = approximation == "dan-towsley" ? "product-form" : "lru-exact";
  const Catalogue catalogue = in.Objects();
  double largest = 0, squares = 0, count = 0;
  for (uint64_t capacity = in.Count("M_from"); capacity <= in.Count("M_to"); ++capacity, ++count) {
    const auto [entry, is_new] = known.try_emplace({exact, catalogue.weights.size(), capacity});
    if (is_new) entry->second = Ask(exact, catalogue, capacity).ratios.hit;
    const double error =
        Ask(approximation + in.Correction(), catalogue, capacity).ratios.hit - entry->second;
    largest = std::max(largest, std::abs(error));
    squares += error * error;
  }
  return {{"max_abs", {largest}}, {"rms", {std::sqrt(squares / count)}}};
}

// A cache that can hold only one object hits with the probability of that object.
Answers DescribeWorkload(const Inputs& in) {
  const Catalogue catalogue = in.Objects();
  const uint64_t everything = std::accumulate(catalogue.sizes.begin(), catalogue.sizes.end(), 0UL);
  const auto share_of = [&](size_t object) {
    Catalogue alone = catalogue;  // All others become too large to cache.
    alone.values.assign(catalogue.sizes.begin(), catalogue.sizes.end());
    alone.sizes.assign(catalogue.sizes.size(), everything);
    alone.sizes[object] = 1;
    return Ask("static-optimum", alone, 1).ratios;
  };
  const HitRatios first = share_of(0);
  return {{"p_first", {first.hit}},
          {"p_last", {share_of(catalogue.sizes.size() - 1).hit}},
          {"mean_size", {first.hit * static_cast<double>(catalogue.sizes[0]) / first.value}}};
}

Answers BoundTails(const Inputs& in) {
  Answers answers = AnswersOf(in.Predict(fmt::format("coupon:delta={}", in.Number("delta"))),
                              {{"asymptotic_log_lower_tail", "ln_lower_bound"},
                               {"asymptotic_log_upper_tail", "ln_upper_bound"}});
  if (in.Objects().zipf_exponent != 0) return answers;
  const ModelPrediction fill = in.Predict("fill-time");
  const double mean = Figure(fill, "mean_requests");
  const auto within = static_cast<size_t>((1 + in.Number("delta")) * mean);
  answers["mean"] = {mean};
  answers["ln_true_upper_tail"] = {std::log(SeriesOf(fill, "survival").at(within - 1))};
  return answers;
}

Answers CutIntoBlocks(const Inputs& in) {
  const std::string pattern = in.Word("pattern");
  const uint64_t length = in.Count("K");
  std::vector<uint64_t> blocks(pattern.size() / length);
  for (size_t i = 0; i < blocks.size() * length; ++i) blocks[i / length] += pattern[i] == '1';
  const BlockStatistics statistics = StatisticsOfBlocks(blocks, length);
  return {{"mean", {statistics.mean}},
          {"sigma_block", {statistics.deviation}},
          {"half_width_95", {statistics.half_width}}};
}

Answers Answer(const std::string& kind, const Inputs& in) {
  if (kind == "che" || kind == "fagin" || kind == "dan_towsley") {
    return AnswersOf(in.Predict((kind == "dan_towsley" ? "dan-towsley" : kind) + in.Correction()),
                     {{"characteristic_time", "T"}, {"unused_space", "unused"}});
  }
  if (kind == "two_class_limit") {
    Answers answers = AnswersOf(
        in.Predict(fmt::format("worst-case:approximation={}:popular={}:probability={}",
                               in.Word("approximation"), in.Count("n"), in.Number("p_each"))),
        {{"approximate_hit_ratio", "approx"}, {"deviation", "deviation"}});
    answers["exact"] = answers["hit"];
    return answers;
  }
  if (kind == "fill_time") {
    Answers answers = AnswersOf(in.Predict("fill-time"),
                                {{"mean_requests", "mean"}, {"probability", "pmf_from_1"}});
    answers["pmf_from_1"].resize(10);
    return answers;
  }
  if (kind == "startup_curve") {
    return AnswersOf(in.Predict("start-up:requests=" + in.Slashed("r")), {{"hit_ratio", "hit"}});
  }
  if (kind == "coupon") {
    return AnswersOf(in.Predict("coupon:objects=" + in.Slashed("objects")),
                     {{"characteristic_time", "t_c"}, {"object_hit_ratio", "object_hit"}});
  }
  if (kind == "within_window") {
    return AnswersOf(in.Predict("lookahead:window=" + in.Slashed("L")),
                     {{"capacity_covered", "objects"}});
  }
  if (kind == "static_optimum") {
    return AnswersOf(in.Predict("static-optimum"), {{"greedy_hit_ratio", "greedy_hit"}});
  }
  if (kind == "variance_rate") return AnswersOf(in.Predict("markov"), {{kind, kind}});
  if (kind == "markov_sized") return AnswersOf(in.Predict("markov:policy=" + in.Word("policy")));
  if (kind == "lru_exact") return AnswersOf(in.Predict("lru-exact"));
  if (kind == "fifo_product_form") return AnswersOf(in.Predict("product-form"));
  if (kind == "belady_markov") return AnswersOf(in.Predict("belady-markov"));
  if (kind == "belady_fluid") return AnswersOf(in.Predict("belady-fluid"));
  if (kind == "levels_product_form") return AnswersOf(in.PredictLevels("levels"));
  if (kind == "levels_mean_field") return AnswersOf(in.PredictLevels("mean-field"));
  if (kind == "lru_m_exact") return AnswersOf(in.PredictLevels("lru-m"));
  if (kind == "error_sweep") return SweepErrors(in);
  if (kind == "workload") return DescribeWorkload(in);
  if (kind == "coupon_bounds") return BoundTails(in);
  if (kind == "block_statistics") return CutIntoBlocks(in);
  throw std::runtime_error("unknown kind of vector: " + kind);
}

TEST(SharedVectors, EveryModelVectorHolds) {
  SKIP_WITHOUT_SHARED();
  // The first four describe policies, whose own suite runs them. The last is no target.
  const std::set<std::string> elsewhere{"look_ahead_trace", "score_gated_trace",
                                        "score_gated_steady", "belady_simulated", "lfu_transient"};
  simdjson::dom::parser parser;
  size_t checked = 0;
  for (const Json vector : parser.load(SharedPath("models/vectors.json")).get_array()) {
    const std::string kind{std::string_view(vector["model"])};
    if (elsewhere.contains(kind)) continue;
    SCOPED_TRACE(std::string_view(vector["id"]));
    Answers answers = Answer(kind, Inputs(vector["inputs"]));
    for (const auto [name, json] : vector["expected"].get_object()) {
      const std::vector<double> expected = Numbers(json), got = answers[std::string(name)];
      ASSERT_EQ(got.size(), expected.size()) << name;
      for (size_t i = 0; i < got.size(); ++i) {
        const double tolerance = double(vector["tolerance"]) * std::max(1.0, std::abs(expected[i]));
        EXPECT_NEAR(got[i], expected[i], tolerance) << name;
      }
    }
    ++checked;
  }
  EXPECT_GE(checked, 173U);
}

}  // namespace
}  // namespace cachereplay
