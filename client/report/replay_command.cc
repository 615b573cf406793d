#include "client/report/replay_command.h"

#include <algorithm>
#include <cctype>

#include <fmt/core.h>

#include "base/text.h"

namespace cachereplay {
namespace {

using google::protobuf::FieldDescriptor;

std::string ShellWord(std::string_view word) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("%+,-./:=@_").find(static_cast<char>(c)) != std::string::npos;
  };
  if (!word.empty() && std::all_of(word.begin(), word.end(), is_plain)) return std::string(word);
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + "'";
}

std::string Option(std::string_view flag, std::string_view value) {
  if (value.empty()) return "";
  return fmt::format(" --{}{}{}", flag, value.starts_with('-') ? '=' : ' ', ShellWord(value));
}

// For messages whose fields are spelled as their flags are.
std::string OptionsOf(const google::protobuf::Message& message) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  std::string options;
  for (const FieldDescriptor* field : fields) {
    // On a replay, --sample is the replay's own.
    std::string flag = field->name() == "sample" ? "sample-keys" : field->name();
    std::replace(flag.begin(), flag.end(), '_', '-');
    if (field->type() == FieldDescriptor::TYPE_BOOL) {
      options += " --" + flag;
    } else if (field->type() == FieldDescriptor::TYPE_DOUBLE) {
      options += Option(flag, fmt::format("{}", reflection.GetDouble(message, field)));
    } else if (field->type() == FieldDescriptor::TYPE_STRING) {
      options += Option(flag, reflection.GetString(message, field));
    }
  }
  return options;
}

}  // namespace

std::string ReplayCommand(const v1::Replay& replay, const std::vector<std::string>& files) {
  const v1::ReplayOptions& options = replay.options();
  std::string command = "cachereplay replay";
  if (replay.trace().temporary()) {
    for (const std::string& file : files) command += " " + ShellWord(file);
    if (files.empty()) command += " FILE";
    command += OptionsOf(replay.trace().reading().options());
  } else {
    command += " " + ShellWord(replay.trace().name());
  }
  command += Option("policy", Join({options.policies().begin(), options.policies().end()}, ","));
  command +=
      Option("capacity", Join({options.capacities().begin(), options.capacities().end()}, ","));
  command += Option("warmup", options.warmup()) + Option("bound", options.bound()) +
             Option("sample", options.sample()) + OptionsOf(options.playback());
  for (const std::string& key : options.watch_keys()) command += Option("watch", key);
  if (options.explain()) command += " --explain";
  return command + Option("seed", std::to_string(options.seed()));
}

}  // namespace cachereplay
