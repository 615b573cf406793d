// How a command declares itself. Only command_line.cc knows the parser, which is slow to compile.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/status.h"

namespace cachereplay {

class Session;

struct Flag {
  enum class Kind {
    kSwitch,
    kValue,
    kRepeated,     // May be given many times.
    kPositional,   // One word.
    kPositionals,  // All remaining words.
  };

  Kind kind;
  std::string name;  // "--policy", or "--sample,--sample-keys" with an alias, or "FILE".
  std::string value_name;
  std::string help;
  // Takes each value that is given. An error names no flag: the caller adds that.
  std::function<Status(const std::string&)> set;
  std::string group;        // A heading in the help.
  std::string environment;  // A variable that stands in when the flag is not given.
  bool required = false;
};

// Each method binds a flag to a variable, which keeps its value unless the flag is given. The
// returned reference is valid until the next call.
class Flags {
 public:
  // For the flags that follow.
  void Group(std::string heading) { group_ = std::move(heading); }

  Flag& Switch(std::string name, bool& target, std::string help);
  Flag& Text(std::string name, std::string value_name, std::string& target, std::string help);
  // Parted by commas, and may be given many times.
  Flag& List(std::string name, std::string value_name, std::vector<std::string>& target,
             std::string help);
  // May be given many times; commas stay.
  Flag& Repeated(std::string name, std::string value_name, std::vector<std::string>& target,
                 std::string help);
  Flag& Count(std::string name, std::string value_name, std::optional<uint64_t>& target,
              std::string help);
  Flag& Real(std::string name, std::string value_name, std::optional<double>& target,
             std::string help);
  Flag& Bytes(std::string name, std::string value_name, std::optional<uint64_t>& target,
              std::string help);
  Flag& Positional(std::string name, std::string& target, std::string help);
  Flag& Positionals(std::string name, std::vector<std::string>& target, std::string help);
  Flag& Add(Flag flag);

  const std::vector<Flag>& all() const { return flags_; }

 private:
  std::string group_ = "Options";
  std::vector<Flag> flags_;
};

class Command {
 public:
  virtual ~Command() = default;
  virtual void Declare(Flags& flags) = 0;
  // Bad input exits with 2, MissedThreshold with 3, and any other error with 1.
  virtual Status Run(Session& session) = 0;
};

Status MissedThreshold(const std::string& message);
int ExitCodeOf(const Status& status);

struct CommandInfo {
  std::string name;  // "job run" makes a command within the group "job".
  int rank;          // Orders the help.
  std::string summary;
  std::vector<std::string> examples;  // Without the program's name.
  std::unique_ptr<Command> (*make)();
  bool uses_session = true;  // Takes --json, --server, --store and the like.
};

template <typename Class>
std::unique_ptr<Command> MakeCommand() {
  return std::make_unique<Class>();
}

// A command's file ends with `const CommandRegistration kRegistered({...});`.
struct CommandRegistration {
  explicit CommandRegistration(CommandInfo info);
};

// By rank.
const std::vector<CommandInfo>& AllCommands();

}  // namespace cachereplay
