#include "client/cli/session.h"

#include <pthread.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <filesystem>

#include "base/text.h"
#include "client/cli/output.h"

namespace cachereplay {
namespace {

sigset_t StopSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  return signals;
}

std::string Environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

}  // namespace

StatusOr<std::string> DefaultStore() {
  if (const std::string data = Environment("XDG_DATA_HOME"); !data.empty())
    return data + "/cachereplay";
  if (const std::string home = Environment("HOME"); !home.empty())
    return home + "/.local/share/cachereplay";
  return Invalid(
      "Neither XDG_DATA_HOME nor HOME is set, so there is no default store. Give --store DIR.");
}

Session::Session(EmbeddedStarter start_embedded) : start_embedded_(std::move(start_embedded)) {
  const sigset_t signals = StopSignals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  signal_thread_ = std::thread([this] { WatchSignals(); });
}

Session::~Session() {
  Adopt(nullptr).IgnoreError();
  service_.reset();
  std::error_code ignored;
  if (!scratch_store_.empty()) std::filesystem::remove_all(scratch_store_, ignored);
  closing_ = true;
  pthread_kill(signal_thread_.native_handle(), SIGINT);
  signal_thread_.join();
}

void Session::WatchSignals() {
  const sigset_t signals = StopSignals();
  for (int signal = 0; sigwait(&signals, &signal) == 0 && !closing_;) {
    const std::lock_guard lock(mutex_);
    if (interrupted_.exchange(true)) std::_Exit(128 + signal);
    if (client_ != nullptr) client_->Interrupt();
    interrupted_.notify_all();
  }
}

void Session::Declare(Flags& flags) {
  flags.Group("Output and store");
  flags.Switch("--json", json_, "Print the API's message as JSON");
  flags.Text("--store", "DIR", embedded_.store, "The store (default: under XDG_DATA_HOME)");
  flags.Text("--server", "HOST:PORT", connect_.address, "Use a running server instead");
  flags.Repeated("--plugin", "FILE.so", embedded_.plugins, "Load policies of your own");
}

StatusOr<Client*> Session::Adopt(std::unique_ptr<Client> client) {
  const std::lock_guard lock(mutex_);
  client_ = std::move(client);
  if (interrupted_) return absl::CancelledError("Interrupted.");
  return client_.get();
}

StatusOr<Client*> Session::StartEmbedded(const std::string& store, bool wait_for_lock) {
  constexpr auto kPause = std::chrono::milliseconds(100);
  constexpr int kMostPauses = 600;
  EmbeddedOptions options = embedded_;
  options.store = store;
  StatusOr<EmbeddedService> service = start_embedded_(options);
  for (int pauses = 0; wait_for_lock && absl::IsUnavailable(service.status()) &&
                       pauses < kMostPauses && !interrupted_;
       ++pauses) {
    if (pauses == 0)
      Tell(fmt::format("Waiting for the store in {}, which another process is using.",
                       Quoted(store)));
    std::this_thread::sleep_for(kPause);
    service = start_embedded_(options);
  }
  RETURN_IF_ERROR(service.status());
  service_ = service->owner;
  return Adopt(std::make_unique<Client>(service->channel, connect_));
}

StatusOr<Client*> Session::Connect() {
  if (client_ != nullptr) return client_.get();
  if (!is_remote()) {
    ASSIGN_OR_RETURN(const std::string store,
                     embedded_.store.empty() ? DefaultStore() : embedded_.store);
    return StartEmbedded(store, /*wait_for_lock=*/true);
  }
  if (!embedded_.store.empty())
    return Invalid("--server and --store exclude each other. Give one.");
  if (!embedded_.plugins.empty()) {
    return Invalid(
        "--plugin loads code into the process that replays. Give it to `cachereplay serve` "
        "instead.");
  }
  ASSIGN_OR_RETURN(std::unique_ptr<Client> client, Client::Connect(connect_));
  return Adopt(std::move(client));
}

StatusOr<Client*> Session::ConnectWithoutStore() {
  if (client_ != nullptr || names_a_store()) return Connect();
  const std::string parent = Environment("TMPDIR").empty() ? "/tmp" : Environment("TMPDIR");
  std::string path = parent + "/cachereplay-XXXXXX";
  if (mkdtemp(path.data()) == nullptr) {
    return Error(StatusCode::kInternal,
                 "Cannot create a folder in {}. Set TMPDIR, or give --store DIR.", Quoted(parent));
  }
  scratch_store_ = path;
  return StartEmbedded(scratch_store_, /*wait_for_lock=*/false);
}

bool Session::HasTrace(const std::string& name) {
  if (names_a_store() || client_ != nullptr) {
    const StatusOr<Client*> client = Connect();
    return client.ok() && (*client)->GetTrace(name).ok();
  }
  const StatusOr<std::string> store = DefaultStore();
  std::error_code ignored;
  if (!store.ok() || !std::filesystem::exists(*store, ignored)) return false;
  const StatusOr<Client*> client = StartEmbedded(*store, /*wait_for_lock=*/false);
  if (client.ok() && (*client)->GetTrace(name).ok()) return true;
  Adopt(nullptr).IgnoreError();
  service_.reset();
  return false;
}

}  // namespace cachereplay
