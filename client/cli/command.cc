#include "client/cli/command.h"

#include <algorithm>

#include "base/text.h"
#include "base/units.h"

namespace cachereplay {
namespace {

using Kind = Flag::Kind;

// No RPC fails with this code.
constexpr StatusCode kMissedThreshold = StatusCode::kOutOfRange;

std::vector<CommandInfo>& Commands() {
  static std::vector<CommandInfo> commands;
  return commands;
}

template <typename T>
auto Parsing(std::optional<T>& target, std::optional<T> (*parse)(std::string_view),
             const char* wanted) {
  return [&target, parse, wanted](const std::string& text) {
    target = parse(text);
    return target ? OkStatus() : Invalid("cannot read {}. Give {}.", Quoted(text), wanted);
  };
}

auto Assigning(std::string& target) {
  return [&target](const std::string& text) {
    target = text;
    return OkStatus();
  };
}

auto Appending(std::vector<std::string>& target) {
  return [&target](const std::string& text) {
    target.push_back(text);
    return OkStatus();
  };
}

}  // namespace

Flag& Flags::Add(Flag flag) {
  flag.group = group_;
  return flags_.emplace_back(std::move(flag));
}

Flag& Flags::Switch(std::string name, bool& target, std::string help) {
  return Add({Kind::kSwitch, std::move(name), "", std::move(help), [&target](const std::string&) {
                target = true;
                return OkStatus();
              }});
}

Flag& Flags::Text(std::string name, std::string value_name, std::string& target, std::string help) {
  return Add(
      {Kind::kValue, std::move(name), std::move(value_name), std::move(help), Assigning(target)});
}

Flag& Flags::List(std::string name, std::string value_name, std::vector<std::string>& target,
                  std::string help) {
  return Add({Kind::kRepeated, std::move(name), std::move(value_name), std::move(help),
              [&target](const std::string& text) {
                for (std::string_view part : Split(text, ',')) {
                  part.remove_prefix(std::min(part.find_first_not_of(' '), part.size()));
                  if (part.empty()) {
                    return Invalid("{} has an empty item. Part items by single commas.",
                                   Quoted(text));
                  }
                  target.emplace_back(part);
                }
                return OkStatus();
              }});
}

Flag& Flags::Repeated(std::string name, std::string value_name, std::vector<std::string>& target,
                      std::string help) {
  return Add({Kind::kRepeated, std::move(name), std::move(value_name), std::move(help),
              Appending(target)});
}

Flag& Flags::Count(std::string name, std::string value_name, std::optional<uint64_t>& target,
                   std::string help) {
  return Add({Kind::kValue, std::move(name), std::move(value_name), std::move(help),
              Parsing(target, ParseCount, "a whole number that is not negative")});
}

Flag& Flags::Real(std::string name, std::string value_name, std::optional<double>& target,
                  std::string help) {
  return Add({Kind::kValue, std::move(name), std::move(value_name), std::move(help),
              Parsing(target, ParseReal, "a number")});
}

Flag& Flags::Bytes(std::string name, std::string value_name, std::optional<uint64_t>& target,
                   std::string help) {
  return Add({Kind::kValue, std::move(name), std::move(value_name), std::move(help),
              Parsing(target, ParseBytes, "bytes with a unit, as 64MiB")});
}

Flag& Flags::Positional(std::string name, std::string& target, std::string help) {
  return Add({Kind::kPositional, std::move(name), "", std::move(help), Assigning(target)});
}

Flag& Flags::Positionals(std::string name, std::vector<std::string>& target, std::string help) {
  return Add({Kind::kPositionals, std::move(name), "", std::move(help), Appending(target)});
}

Status MissedThreshold(const std::string& message) { return {kMissedThreshold, message}; }

int ExitCodeOf(const Status& status) {
  switch (status.code()) {
    case StatusCode::kOk:
      return 0;
    case StatusCode::kInvalidArgument:
    case StatusCode::kNotFound:
    case StatusCode::kAlreadyExists:
      return 2;
    case kMissedThreshold:
      return 3;
    default:
      return 1;
  }
}

CommandRegistration::CommandRegistration(CommandInfo info) {
  std::vector<CommandInfo>& commands = Commands();
  const auto later = std::find_if(commands.begin(), commands.end(),
                                  [&](const CommandInfo& other) { return other.rank > info.rank; });
  commands.insert(later, std::move(info));
}

const std::vector<CommandInfo>& AllCommands() { return Commands(); }

}  // namespace cachereplay
