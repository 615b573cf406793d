// The `name:key=value:key=value` spelling of policies and models. A parameter is declared once;
// checking, defaults, help and the effective spelling all follow from that declaration.
#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace cachereplay {

struct Parameter {
  enum class Type {
    kBool,      // true, false
    kCount,     // 1000, 1e6
    kReal,      // 0.25
    kBytes,     // 64KiB
    kChoice,    // one of `choices`
    kCounts,    // 4/9/15
    kChoices,   // fifo/clock/random
    kInterval,  // requests (1000), a time (30s) or `unlimited`
    kNested,    // another specification, whose parameters take a prefix:
                // fallback=lfu:fallback.window=500
  };

  std::string name;
  Type type = Type::kCount;
  // As a user would write it. Without one, the parameter is absent unless it is given.
  std::string default_value;
  std::string help;
  // Inclusive bounds on a number, on each number of a list, and on an interval in requests.
  double minimum = 0;
  double maximum = std::numeric_limits<double>::infinity();
  std::vector<std::string> choices;
  bool required = false;
  // For kNested: checks the inner specification and returns its effective spelling.
  StatusOr<std::string> (*resolve)(std::string_view specification) = nullptr;

  std::string TypeName() const;  // "count"
  std::string Allowed() const;   // "a whole number from 1 to 64"
};

// A stretch of a trace.
struct Interval {
  static constexpr uint64_t kUnlimited = std::numeric_limits<uint64_t>::max();
  uint64_t length = 0;  // Requests or nanoseconds. kUnlimited is never a time.
  bool is_time = false;
};

// Checked values for a list of parameters. A getter requires Has(name) and the matching type.
class Arguments {
 public:
  // Reads "name:key=value:..." against `declared`, and fills in the defaults.
  static StatusOr<Arguments> Parse(std::string_view specification,
                                   const std::vector<Parameter>& declared);
  static std::string_view NameOf(std::string_view specification);

  bool Has(std::string_view name) const;
  // Whether the user wrote it, as opposed to a default.
  bool Given(std::string_view name) const;
  bool Bool(std::string_view name) const;
  uint64_t Count(std::string_view name) const;
  double Real(std::string_view name) const;
  uint64_t Bytes(std::string_view name) const;
  std::vector<uint64_t> Counts(std::string_view name) const;
  std::vector<std::string> Choices(std::string_view name) const;
  Interval IntervalOf(std::string_view name) const;
  // A choice, or the whole inner specification of a nested parameter ("lfu:window=500").
  const std::string& Text(std::string_view name) const;

  const std::string& name() const { return name_; }
  // The specification with every effective parameter. Parsing it gives the same values.
  std::string Spelling() const;

 private:
  struct Value {
    std::string name;
    std::string text;
    bool given;
  };
  const Value* Find(std::string_view name) const;

  std::string name_;
  std::vector<Value> values_;
};

}  // namespace cachereplay
