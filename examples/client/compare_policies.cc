// Uploads a loop over 100 keys, and shows what LRU and Belady make of it with room for 99 and 100.
// Usage: compare_policies HOST:PORT
#include <cstdio>
#include <cstdlib>

#include "client/library/client.h"

namespace {

namespace v1 = cachereplay::v1;

absl::StatusOr<v1::Trace> UploadLoop(cachereplay::Client& client) {
  v1::UploadHeader header;
  header.set_temporary(true);
  int rounds = 0;
  return client.UploadRequests(header, [&](v1::RequestBatch& batch) {
    if (++rounds > 10) return false;
    for (int key = 0; key < 100; ++key) batch.add_requests()->set_key(std::to_string(key));
    return true;
  });
}

absl::Status Compare(const cachereplay::ConnectOptions& connect) {
  ASSIGN_OR_RETURN(const auto client, cachereplay::Client::Connect(connect));
  ASSIGN_OR_RETURN(const v1::Trace trace, UploadLoop(*client));

  v1::ReplayOptions options;
  options.set_trace(trace.name());
  for (const char* policy : {"lru", "belady"}) options.add_policies(policy);
  for (const char* capacity : {"99obj", "100obj"}) options.add_capacities(capacity);
  ASSIGN_OR_RETURN(const v1::Replay created, client->CreateReplay(options));
  ASSIGN_OR_RETURN(const v1::Replay replay, client->WatchReplay(created.name()));
  if (replay.state() != v1::Replay::SUCCEEDED) return absl::AbortedError(replay.error());

  for (const v1::Result& result : replay.results()) {
    fmt::print("{} with {} objects: {} hits\n", result.policy(), result.capacity_objects(),
               result.hits());
  }
  return client->DeleteTrace(trace.name());
}

}  // namespace

int main(int argc, char** argv) {
  const char* token = std::getenv("CACHEREPLAY_TOKEN");
  const absl::Status status = Compare(
      {.address = argc > 1 ? argv[1] : "127.0.0.1:50071", .token = token == nullptr ? "" : token});
  if (!status.ok()) fmt::print(stderr, "{}\n", status.ToString());
  return status.ok() ? 0 : 1;
}
