#include "client/cli/reading_flags.h"

namespace cachereplay {

void DeclareReadingFlags(Flags& flags, v1::ReadingOptions& options, const char* sample_flag) {
  const auto on = [&](const char* name, void (v1::ReadingOptions::*set)(bool), const char* help) {
    flags.Add({Flag::Kind::kSwitch, name, "", help, [&options, set](const std::string&) {
                 (options.*set)(true);
                 return OkStatus();
               }});
  };
  flags.Group("Reading files");
  flags.Text("--format", "NAME", *options.mutable_format(), "Overrule the detected format");
  flags.Text("--size-rule", "RULE", *options.mutable_size_rule(),
             "An object's size when it varies: largest (default), first or split");
  flags.Text("--writes", "RULE", *options.mutable_writes(),
             "What writes do: skip (default), access or invalidate");
  flags.Text("--key", "KIND", *options.mutable_key(),
             "An object in a block trace: block (default), offset or size");
  flags.Text("--block-size", "BYTES", *options.mutable_block_size(),
             "Split block requests at this size (default 4KiB)");
  flags.Text("--time-unit", "UNIT", *options.mutable_time_unit(),
             "Of numeric times: s, ms, us, 100ns or ns");
  flags.Text("--columns", "MAP", *options.mutable_columns(),
             "Where a table keeps its fields, as time=1,key=url,size=4");
  flags.Text("--log-format", "TEXT", *options.mutable_log_format(),
             "An Apache or nginx format string");
  flags.Text("--encoding", "NAME", *options.mutable_encoding(),
             "The character set, by its iconv name");
  flags.Text("--date-order", "ORDER", *options.mutable_date_order(),
             "How to read 01/02/2024: dmy or mdy");
  flags.Text("--time-zone", "ZONE", *options.mutable_time_zone(),
             "Of times that state none (default UTC)");
  flags.Text("--delimiter", "CHAR", *options.mutable_delimiter(), "What parts a table's fields");
  flags.Text("--method", "M,M", *options.mutable_method(),
             "HTTP methods to keep (default GET), or any");
  flags.Text("--status", "S,S", *options.mutable_status(),
             "HTTP statuses to keep (default 200,206,304), or any");
  flags.Text("--key-pattern", "REGEX", *options.mutable_key_pattern(), "Keep only keys that match");
  flags.Text("--exclude-key-pattern", "REGEX", *options.mutable_exclude_key_pattern(),
             "Leave out keys that match");
  flags.Text("--volume", "V,V", *options.mutable_volume(), "Keep only these volumes");
  flags.Text("--since", "TIME", *options.mutable_since(), "Keep requests from this time on");
  flags.Text("--until", "TIME", *options.mutable_until(), "Keep requests before this time");
  flags.Text(sample_flag, "SHARE", *options.mutable_sample(), "Keep this share of the keys, as 1%");
  on("--drop-query", &v1::ReadingOptions::set_drop_query, "Cut each key at its first ?");
  on("--strict", &v1::ReadingOptions::set_strict, "Fail on the first line that cannot be read");
}

}  // namespace cachereplay
