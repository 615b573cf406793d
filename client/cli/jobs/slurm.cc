#include "client/cli/jobs/slurm.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <csignal>
#include <cstring>

#include "base/text.h"
#include "base/units.h"
#include "client/report/shell_word.h"

namespace cachereplay {
namespace {

using Words = std::vector<std::string>;

Words operator+(Words words, const Words& more) {
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

std::string ShellLine(Words words) {
  for (std::string& word : words) word = ShellWord(word);
  return Join(words, " ");
}

StatusOr<std::string> ThisProgram() {
  std::array<char, PATH_MAX> path{};
  if (realpath("/proc/self/exe", path.data()) != nullptr) return std::string(path.data());
  return Error(StatusCode::kInternal,
               "Cannot find this program's path. Check that /proc is mounted.");
}

Words WorkerSubmission(const SlurmSweep& sweep, const std::string& program) {
  const Words command = Words{"exec", program, "job", "run"} + sweep.arguments +
                        sweep.worker_arguments +
                        Words{"--shard", fmt::format("auto/{}", sweep.shards), "--threads",
                              std::to_string(sweep.cpus)};
  return Words{"--job-name=" + sweep.job, "--output=" + sweep.job + "-%A_%a.out",
               fmt::format("--array=0-{}", sweep.shards - 1),
               fmt::format("--cpus-per-task={}", sweep.cpus)} +
         sweep.sbatch_options + Words{"--wrap=" + ShellLine(command)};
}

Words CollectorSubmission(const SlurmSweep& sweep, const std::string& program) {
  return Words{"--job-name=" + sweep.job + "-collect", "--output=" + sweep.job + "-%j.out"} +
         sweep.sbatch_options +
         Words{"--wrap=" + ShellLine(Words{"exec", program, "job", "collect"} + sweep.arguments)};
}

// A worker that runs again skips what it handed back, so Slurm may requeue it at any time.
Words Sbatch() { return {"sbatch", "--parsable", "--requeue", "--open-mode=append"}; }

// Not afterok: after a failure the collector should run too, and name the missing cells.
constexpr const char* kAfterArray = "--dependency=afterany:";

// Runs sbatch, whose own messages go to standard error, and returns the id of the new job.
StatusOr<std::string> JobIdFrom(Words command) {
  std::vector<char*> argv;
  for (std::string& word : command) argv.push_back(word.data());
  argv.push_back(nullptr);
  std::array<int, 2> pipe{};
  if (pipe2(pipe.data(), O_CLOEXEC) != 0) {
    return Error(StatusCode::kInternal, "Cannot start sbatch: {}.", std::strerror(errno));
  }
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, pipe[1], STDOUT_FILENO);
  // The session blocks SIGINT and SIGTERM, and a child would inherit that.
  sigset_t none;
  sigemptyset(&none);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  pid_t child = 0;
  const int error = posix_spawnp(&child, argv[0], &actions, &attributes, argv.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  close(pipe[1]);
  std::string output;
  std::array<char, 256> buffer{};
  for (ssize_t count = 0; (count = read(pipe[0], buffer.data(), buffer.size())) > 0;) {
    output.append(buffer.data(), count);
  }
  close(pipe[0]);
  if (error != 0) {
    return Error(StatusCode::kFailedPrecondition,
                 "Cannot start sbatch: {}. Submit from a machine that has Slurm's commands.",
                 std::strerror(error));
  }
  int status = 0;
  const std::string id = output.substr(0, output.find_first_of(";\n"));
  if (waitpid(child, &status, 0) == child && status == 0 && ParseCount(id)) return id;
  return Error(StatusCode::kFailedPrecondition,
               "sbatch did not take the job. See its message above; --sbatch passes it options.");
}

}  // namespace

StatusOr<SlurmJobs> Submit(const SlurmSweep& sweep) {
  ASSIGN_OR_RETURN(const std::string program, ThisProgram());
  ASSIGN_OR_RETURN(const std::string array, JobIdFrom(Sbatch() + WorkerSubmission(sweep, program)));
  const auto collector =
      JobIdFrom(Sbatch() + Words{kAfterArray + array} + CollectorSubmission(sweep, program));
  RETURN_IF_ERROR(
      Within(fmt::format("The workers run as array {}, but nothing collects them", array),
             collector.status()));
  return SlurmJobs{array, *collector};
}

StatusOr<std::string> SubmissionScript(const SlurmSweep& sweep) {
  ASSIGN_OR_RETURN(const std::string program, ThisProgram());
  return fmt::format("array=$({})\n{} {}\"${{array%%;*}}\" {}",
                     ShellLine(Sbatch() + WorkerSubmission(sweep, program)), ShellLine(Sbatch()),
                     kAfterArray, ShellLine(CollectorSubmission(sweep, program)));
}

}  // namespace cachereplay
