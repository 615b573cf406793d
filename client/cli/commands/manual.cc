// The manual page and shell completion, written from the commands' own declarations.
#include <algorithm>
#include <map>

#include "base/text.h"
#include "base/version.h"
#include "client/cli/output.h"
#include "client/cli/session.h"

namespace cachereplay {
namespace {

// The flags are for reading only: the variables that they would set may be gone.
std::vector<Flag> FlagsOf(const CommandInfo& info, Session& session) {
  Flags flags;
  info.make()->Declare(flags);
  if (info.uses_session) session.Declare(flags);
  return flags.all();
}

bool IsOption(const Flag& flag) { return flag.name.starts_with('-'); }

std::string Roff(std::string_view text) {
  std::string escaped = text.starts_with('.') || text.starts_with('\'') ? "\\&" : "";
  for (const char c : text) {
    switch (c) {
      case '\\':
        escaped += "\\e";
        break;
      case '-':
        escaped += "\\-";
        break;
      case '\'':
        escaped += "\\(aq";
        break;
      case '`':
        escaped += "\\(ga";
        break;
      default:
        escaped += c;
    }
  }
  return escaped;
}

std::string ManualEntry(const Flag& flag) {
  std::vector<std::string> names;
  for (const std::string_view name : Split(flag.name, ',')) names.push_back(Roff(name));
  return fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}{}\n", Join(names, ", "), Roff(flag.value_name),
                     Roff(flag.help),
                     flag.environment.empty() ? "" : " [$" + flag.environment + "]");
}

std::string ManualSection(const CommandInfo& info) {
  Flags flags;
  const std::unique_ptr<Command> command = info.make();
  command->Declare(flags);
  std::string usage;
  std::string entries;
  for (const Flag& flag : flags.all()) {
    entries += ManualEntry(flag);
    if (IsOption(flag)) continue;
    const std::string word = flag.name + (flag.kind == Flag::Kind::kPositionals ? "..." : "");
    usage += flag.required ? " " + word : " [" + word + "]";
  }
  std::string examples;
  for (const std::string& example : info.examples) {
    examples += Roff("cachereplay " + example) + "\n";
  }
  return fmt::format(".SS {}\n{}.\n{}.PP\n.EX\n{}.EE\n", Roff(info.name + usage),
                     Roff(info.summary), entries, examples);
}

class Manual final : public Command {
 public:
  void Declare(Flags& /*flags*/) override {}

  Status Run(Session& session) override {
    std::string page = fmt::format(R"(.TH CACHEREPLAY 1 "" "cachereplay {}" "User Commands"
.SH NAME
cachereplay \- replay request traces through cache policies
.SH SYNOPSIS
\fBcachereplay\fR \fICOMMAND\fR [\fIOPTION\fR...]
.SH DESCRIPTION
Reads access logs and block traces, replays them through cache policies at several capacities,
and sets what theory predicts beside each result.
Results go to standard output, progress and warnings to standard error.
.SH COMMANDS
)",
                                   Version());
    std::vector<std::string> apart;
    for (const CommandInfo& info : AllCommands()) {
      page += ManualSection(info);
      if (!info.uses_session) apart.push_back(info.name);
    }
    page += fmt::format(".SH COMMON OPTIONS\nEvery command takes these, but for {}.\n",
                        Roff(Join(apart, ", ")));
    Flags common;
    session.Declare(common);
    for (const Flag& flag : common.all()) page += ManualEntry(flag);
    Print(page +
          ".SH EXIT STATUS\n0 on success, 2 for a wrong call or bad input, 3 for a missed "
          "threshold, and 1 otherwise.");
    return OkStatus();
  }
};

// Cases of a shell `case` that set `offered`: the words that may follow each start of a command.
std::string CompletionCases(Session& session) {
  std::map<std::string, std::vector<std::string>> commands;
  std::string cases;
  for (const CommandInfo& info : AllCommands()) {
    const std::vector<std::string_view> words = Split(info.name, ' ');
    std::vector<std::string>& first_words = commands[""];
    if (std::find(first_words.begin(), first_words.end(), words[0]) == first_words.end()) {
      first_words.emplace_back(words[0]);
    }
    if (words.size() > 1) commands[std::string(words[0]) + " "].emplace_back(words[1]);
    std::string options = "--help";
    for (const Flag& flag : FlagsOf(info, session)) {
      if (IsOption(flag)) options += fmt::format(" {}", Split(flag.name, ',')[0]);
    }
    cases +=
        fmt::format("    '{} '*) [[ $current == -* ]] && offered='{}' ;;\n", info.name, options);
  }
  for (const auto& [before, names] : commands) {
    cases += fmt::format("    '{}') offered='{}' ;;\n", before, Join(names, " "));
  }
  return cases;
}

// Each takes the cases. Where nothing is offered, the shell completes file names.
constexpr const char* kBash = R"sh(_cachereplay() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} before='' offered='' word
  for word in "${{COMP_WORDS[@]:1:COMP_CWORD-1}}"; do before+="$word "; done
  case $before in
{}  esac
  mapfile -t COMPREPLY < <(compgen -W "$offered" -- "$current")
}}
complete -o default -F _cachereplay cachereplay)sh";

constexpr const char* kZsh = R"sh(#compdef cachereplay
local current=$words[CURRENT] before='' offered='' word
for word in "${{(@)words[2,CURRENT-1]}}"; do before+="$word "; done
case $before in
{}esac
if [[ -n $offered ]]; then compadd -- ${{=offered}}; else _files; fi)sh";

class Completion final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Positional("SHELL", shell_, "bash or zsh").required = true;
  }

  Status Run(Session& session) override {
    if (shell_ != "bash" && shell_ != "zsh") {
      return Invalid("There is no completion for {}. Give bash or zsh.", Quoted(shell_));
    }
    Print(fmt::format(fmt::runtime(shell_ == "bash" ? kBash : kZsh), CompletionCases(session)));
    return OkStatus();
  }

 private:
  std::string shell_;
};

const CommandRegistration kManual({.name = "manual",
                                   .rank = 90,
                                   .summary = "Print the manual page",
                                   .examples = {"manual | man -l -"},
                                   .make = MakeCommand<Manual>,
                                   .uses_session = false});
const CommandRegistration kCompletion({.name = "completion",
                                       .rank = 91,
                                       .summary = "Print a script for shell completion",
                                       .examples = {"completion bash"},
                                       .make = MakeCommand<Completion>,
                                       .uses_session = false});

}  // namespace
}  // namespace cachereplay
