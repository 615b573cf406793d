// The binary traces of VMware's vscsiStats, versions 1 and 2, which the CloudPhysics traces are.
#include "server/ingest/text/fields.h"
#include "server/ingest/text/time_reader.h"

namespace cachereplay::ingest {
namespace {

// Where a version keeps its fields. Both have the sector at 16 and the time at 24.
struct Version {
  uint8_t number;
  size_t record_bytes;
  size_t number_at;
  size_t command_at;
  size_t length_at;
};
constexpr Version kVersions[] = {{2, 40, 3, 0, 8}, {1, 32, 15, 12, 4}};

class VscsiParser final : public Parser {
 public:
  VscsiParser(FileStart& start, const Version& version)
      : times_(start, kMicrosecond), version_(version) {
    layout = {.kind = Layout::Kind::kBlocks, .times = true, .sizes = true};
    evidence = Evidence::kHint;
    record_bytes = version.record_bytes;
  }

  Outcome Parse(std::string_view bytes, Record& record) override {
    const auto command = Load<uint16_t>(&bytes[version_.command_at]);
    if (Load<uint8_t>(&bytes[version_.number_at]) != version_.number || command > 0xff) {
      return Unreadable("the record's version or command is not vscsi's");
    }
    const Outcome time = times_.FromNumber(Load<uint64_t>(&bytes[24]), record.time);
    if (!time.has_record()) return time;
    record.id = Load<uint64_t>(&bytes[16]);
    record.address_unit = kSectorBytes;
    record.bytes = Load<uint32_t>(&bytes[version_.length_at]);
    Outcome outcome = ReadScsiOperation(command, record);
    outcome.is_evidence = outcome.has_record();
    return outcome;
  }

 private:
  TimeReader times_;
  Version version_;
};

// A serial number can look like the other version's mark, so the first records vote.
std::unique_ptr<Parser> Make(FileStart& start) {
  const std::string_view head = start.bytes.substr(0, 1600);
  const Version* best = nullptr;
  size_t best_bytes = 0;
  for (const Version& version : kVersions) {
    size_t fitting = 0;
    for (size_t at = 0; at + version.record_bytes <= head.size(); at += version.record_bytes) {
      if (head[at + version.number_at] == version.number &&
          head[at + version.command_at + 1] == 0) {
        fitting += version.record_bytes;
      }
    }
    if (fitting > best_bytes) {
      best = &version;
      best_bytes = fitting;
    }
  }
  return best == nullptr ? nullptr : std::make_unique<VscsiParser>(start, *best);
}

}  // namespace

extern const Format kVscsi{"vscsi", "", Make, /*is_binary=*/true};

}  // namespace cachereplay::ingest
