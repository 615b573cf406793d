#include "server/ingest/upload_reader.h"

#include <algorithm>

#include "base/text.h"
#include "base/units.h"
#include "server/ingest/bytes/archive_reader.h"
#include "server/ingest/bytes/decode_text.h"
#include "server/ingest/bytes/decompress.h"
#include "server/ingest/detect.h"
#include "server/ingest/line_reader.h"
#include "server/ingest/text/words.h"

namespace cachereplay::ingest {
namespace {

constexpr size_t kLongestName = 300;

// A stream that is a function.
template <typename Function>
class StreamOf final : public ByteStream {
 public:
  explicit StreamOf(Function next) : next_(std::move(next)) {}
  StatusOr<std::string_view> Next() override { return next_(); }

 private:
  Function next_;
};

class UploadReader {
 public:
  UploadReader(const Settings& settings, const StopCheck& stop, Tally& tally,
               RequestBuilder& builder)
      : settings_(settings), stop_(stop), tally_(tally), builder_(builder) {}

  Status ReadAll(UploadSource& source) {
    while (true) {
      ASSIGN_OR_RETURN(const std::optional<std::string> name, source.NextFile());
      if (!name) return Finish();
      bool ended = false;
      StreamOf file([&]() -> StatusOr<std::string_view> {
        if (ended) return std::string_view();
        const StatusOr<std::string_view> piece = source.NextPiece();
        RETURN_IF_ERROR(Outside(piece.status()));
        ended = piece->empty();
        sent_bytes_ += piece->size();
        return piece;
      });
      name_ = Printable(name->empty() ? "the input" : name->substr(0, kLongestName));
      const Status status = Unpack(file, 0);
      RETURN_IF_ERROR(outside_failure_);
      RETURN_IF_ERROR(Within(name_, status));
    }
  }

 private:
  // Notes a failure that is no fault of the file, and is to be returned as it is.
  Status Outside(const Status& status) {
    outside_failure_.Update(status);
    return status;
  }

  Status Unpack(ByteStream& input, int depth) {
    if (depth > kDeepestNesting) {
      return Invalid("it is packed in more than the limit of {} layers. Unpack it first.",
                     kDeepestNesting);
    }
    PeekableStream stream(input);
    ASSIGN_OR_RETURN(const std::string_view magic, stream.Peek(kMagicBytes));
    if (const std::unique_ptr<ByteStream> content = Decompress(magic, stream)) {
      auto limited = Limited(*content);
      return Unpack(limited, depth + 1);
    }
    if (IsArchive(magic)) return ReadArchive(stream, depth);
    if (++files_seen_ > kMostFiles) {
      return Invalid("the upload has more than the limit of {} files. Join them first.",
                     FormatCount(kMostFiles));
    }
    uint64_t bytes = 0;
    StreamOf counted([&]() -> StatusOr<std::string_view> {
      ASSIGN_OR_RETURN(const std::string_view piece, stream.Next());
      bytes += piece.size();
      tally_.input_bytes += piece.size();
      RETURN_IF_ERROR(CheckSize(tally_.input_bytes));
      return piece;
    });
    const Status status = Decode(counted, magic);
    if (status.code() != StatusCode::kNotFound) return status;
    // Published archives hold notes, licences and checksums beside their traces.
    if (archives_open_ == 0 || bytes >= kHeadBytes) return Invalid("{}", MessageOf(status));
    tally_.Warn(fmt::format("{} is left out: it is not a trace in a known format.", name_));
    if (first_left_out_.ok()) first_left_out_ = Invalid("{}: {}", name_, MessageOf(status));
    return OkStatus();
  }

  Status ReadArchive(ByteStream& stream, int depth) {
    const std::string archive = name_;
    ++archives_open_;
    RETURN_IF_ERROR(ForEachMember(stream, [&](std::string_view member, ByteStream& content) {
      name_ = archive + ":" + Printable(member.substr(0, kLongestName));
      auto limited = Limited(content);
      RETURN_IF_ERROR(Unpack(limited, depth + 1));
      name_ = archive;
      return OkStatus();
    }));
    --archives_open_;
    return OkStatus();
  }

  using LimitedStream = StreamOf<std::function<StatusOr<std::string_view>()>>;
  // Bounds every layer, also one whose content nobody reads, such as the padding of an archive.
  LimitedStream Limited(ByteStream& content) {
    return LimitedStream(
        [this, &content, bytes = uint64_t{0}]() mutable -> StatusOr<std::string_view> {
          ASSIGN_OR_RETURN(const std::string_view piece, content.Next());
          RETURN_IF_ERROR(CheckSize(bytes += piece.size()));
          return piece;
        });
  }

  Status CheckSize(uint64_t bytes) {
    if (bytes > settings_.largest_upload) {
      return Invalid("the upload is larger than the limit of {} after decompression. Split it.",
                     FormatBytes(settings_.largest_upload));
    }
    if (bytes > settings_.free_expansion && bytes / kMostExpansion > sent_bytes_) {
      return Invalid(
          "it expands more than the limit of {} times, which no recorded trace does. If it is one, "
          "upload it unpacked.",
          FormatCount(kMostExpansion));
    }
    return Outside(stop_());
  }

  // `magic` lasts until `input` is first read.
  Status Decode(ByteStream& input, std::string_view magic) {
    std::string encoding = WideEncodingOf(magic);
    PeekableStream raw(input);
    ASSIGN_OR_RETURN(const std::string_view head, raw.Peek(kHeadBytes));
    // Binary records can start as a byte-order mark does, and wide text looks binary.
    const Settings no_settings;
    const bool is_binary = encoding.empty() ? settings_.encoding.empty() && LooksBinary(head)
                                            : Detector(head, true, no_settings).Choose().ok();
    if (const Format* format = settings_.format; format != nullptr && !head.empty()) {
      // Records of random ids and sizes have few control characters, but always some zeros.
      if (format->is_binary ? head.find('\0') == head.npos : is_binary) {
        return Invalid(
            "it is {}, which the format {} is not. Leave out --format to have it detected.",
            is_binary ? "binary" : "text", format->name);
      }
      if (format->is_binary) return Parse(raw, /*is_binary=*/true);
    }
    if (is_binary) return Parse(raw, /*is_binary=*/true);
    // A byte-order mark knows better than the option, which may be meant for the other files.
    if (encoding.empty() && !head.starts_with("\xef\xbb\xbf")) encoding = settings_.encoding;
    if (encoding.empty()) return ParseText(raw);
    const std::unique_ptr<ByteStream> converted = ConvertToUtf8(encoding, raw);
    PeekableStream text(*converted);
    return ParseText(text);
  }

  Status ParseText(PeekableStream& text) {
    ASSIGN_OR_RETURN(const std::string_view head, text.Peek(kHeadBytes));
    // An editor may have added one line feed at the very end.
    if (head.find('\n') < head.size() - 1 || head.find('\r') >= head.size() - 2)
      return Parse(text, /*is_binary=*/false);
    const std::unique_ptr<ByteStream> mended = ReturnsToLineFeeds(text);
    PeekableStream lines(*mended);
    return Parse(lines, /*is_binary=*/false);
  }

  Status Parse(PeekableStream& stream, bool is_binary) {
    ASSIGN_OR_RETURN(const std::string_view head, stream.Peek(kHeadBytes));
    Detector detector(head, is_binary, settings_);
    if (detector.IsEmpty()) {
      empty_files_.push_back(name_);
      return OkStatus();
    }
    ASSIGN_OR_RETURN(const Format* format, detector.Choose());
    const std::unique_ptr<Parser> parser = detector.MakeParser(*format);
    RETURN_IF_ERROR(builder_.StartRun(parser->layout));
    ++tally_.files;
    if (std::find(tally_.formats.begin(), tally_.formats.end(), format->name) ==
        tally_.formats.end()) {
      tally_.formats.emplace_back(format->name);
    }
    if (tally_.columns.empty()) tally_.columns = parser->columns;
    for (const std::string& warning : parser->warnings) tally_.Warn(warning);

    LineReader reader(stream);
    if (std::string_view header; parser->header_bytes > 0)
      reader.NextBytes(parser->header_bytes, header);
    RETURN_IF_ERROR(ParseLines(reader, *parser));
    if (is_binary && reader.bytes_left() > 0) {
      return Invalid(
          "record {} is cut off after {} of its {} bytes. Copy the file again, or check that it is "
          "{}.",
          reader.number() + 1, reader.bytes_left(), parser->record_bytes, format->name);
    }
    if (reader.number() < parser->promised_records) {
      return Invalid(
          "it is cut off after {} of the {} records that its header states. Copy the file again.",
          FormatCount(reader.number()), FormatCount(parser->promised_records));
    }
    return Outside(builder_.Flush());
  }

  Status ParseLines(LineReader& reader, Parser& parser) {
    const std::string_view unit = parser.record_bytes != 0 ? "record" : "line";
    Record record;
    for (Outcome outcome; reader.ParseNext(parser, record, outcome);) {
      if (outcome.has_record()) {
        const char* problem = builder_.Add(record);
        if (builder_.failed()) return Outside(builder_.status());
        if (problem != nullptr) outcome = Unreadable(problem);
      }
      tally_.lines += outcome.kind != Outcome::Kind::kIgnored;
      if (outcome.kind <= Outcome::Kind::kIgnored) continue;
      if (outcome.kind == Outcome::Kind::kSkipped) {
        tally_.Skip(outcome.reason, outcome.detail);
      } else if (outcome.kind == Outcome::Kind::kRefused) {
        return Invalid("{} {}, {}: {}.", unit, reader.number(), Quoted(reader.current()),
                       outcome.reason);
      } else if (settings_.strict) {
        return Invalid("{} {}, {}, cannot be read: {}. Mend it, or leave out --strict to skip it.",
                       unit, reader.number(), Quoted(reader.current()), outcome.reason);
      } else {
        tally_.SkipUnreadable(name_, reader.number(), outcome.reason, reader.current());
      }
    }
    return reader.status();
  }

  Status Finish() {
    if (const std::string_view key = builder_.dictionary().FirstForeignText(); !key.empty()) {
      tally_.Warn(
          fmt::format("Some keys, such as {}, are not printable UTF-8, and are compared byte by "
                      "byte. If the text "
                      "is in a legacy code page, name it with --encoding.",
                      Quoted(key)));
    }
    if (tally_.files > 0) {
      if (!empty_files_.empty())
        tally_.Warn(fmt::format("{} has no requests{}.", empty_files_[0], OtherEmptyFiles()));
      return OkStatus();
    }
    RETURN_IF_ERROR(first_left_out_);
    if (empty_files_.empty())
      return Invalid("the upload has no files. Name a trace file, or an archive that holds one.");
    return Invalid(
        "{} is empty, or has only blank lines and comments{}. Check that it is the right file, and "
        "was written in full.",
        empty_files_[0], OtherEmptyFiles());
  }

  std::string OtherEmptyFiles() const {
    return empty_files_.size() == 1
               ? ""
               : fmt::format(", like {} more of the files", empty_files_.size() - 1);
  }

  const Settings& settings_;
  const StopCheck& stop_;
  Tally& tally_;
  RequestBuilder& builder_;
  std::string name_;  // Of the innermost file being read.
  int archives_open_ = 0;
  uint64_t files_seen_ = 0;
  uint64_t sent_bytes_ = 0;
  std::vector<std::string> empty_files_;
  Status first_left_out_;
  Status outside_failure_;
};

std::string RemedyFor(std::string_view reason) {
  if (reason == "writes") return "Pass --writes access to count writes as requests.";
  if (reason.starts_with("method")) return "Choose methods with --method, such as --method any.";
  if (reason.starts_with("status")) return "Choose statuses with --status, such as --status any.";
  if (reason.starts_with("volume")) return "Check --volume against the volumes named here.";
  if (reason.ends_with("time range"))
    return "Widen --since and --until; --dry-run without them shows the times.";
  if (reason.ends_with("sample")) return "Raise --sample.";
  if (reason.ends_with("pattern")) return "Check --key-pattern and --exclude-key-pattern.";
  return "Check that this is the right file, and name its format with --format if it was mistaken.";
}

}  // namespace

Status ReadFiles(UploadSource& source, const Settings& settings, const StopCheck& stop,
                 Tally& tally, RequestBuilder& builder) {
  return UploadReader(settings, stop, tally, builder).ReadAll(source);
}

Status CheckResult(const Tally& tally) {
  const std::string format = Join(tally.formats, "+");
  if (tally.unreadable * 100 > tally.lines) {
    std::string examples;
    for (const Tally::UnreadableLine& line : tally.first_unreadable) {
      examples +=
          fmt::format("\n  {}, line {}: {}: {}", line.file, line.line, line.reason, line.text);
    }
    return Invalid(
        "{} of {} lines cannot be read as {}, which is more than 1%. Mend or remove them, or "
        "describe the file with --format, --columns or --log-format.{}",
        FormatCount(tally.unreadable), FormatCount(tally.lines), format, examples);
  }
  if (tally.requests > 0) return OkStatus();
  if (tally.lines == 0)
    return Invalid("the trace is empty: it has no rows. Check that it was written in full.");
  if (tally.invalidations > 0) {
    return Invalid("no requests are left: the trace has only writes and deletes. {}",
                   RemedyFor("writes"));
  }
  constexpr size_t kMostReasonsShown = 5;
  const auto skipped = tally.SkippedByCount();
  std::vector<std::string> reasons;
  for (const auto& [reason, count] : skipped) {
    if (reasons.size() < kMostReasonsShown)
      reasons.push_back(fmt::format("{}: {}", reason, FormatCount(count)));
  }
  return Invalid("no requests are left of {} lines read as {} ({}). {}", FormatCount(tally.lines),
                 format, Join(reasons, ", "), RemedyFor(skipped[0].first));
}

}  // namespace cachereplay::ingest
