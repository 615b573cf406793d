#include "server/ingest/file_reader.h"

#include <algorithm>

#include "base/text.h"
#include "base/units.h"
#include "server/ingest/bytes/decode_text.h"
#include "server/ingest/detect.h"
#include "server/ingest/line_reader.h"

namespace cachereplay::ingest {

Status FileReader::Read(const std::string& name, ByteStream& input) {
  name_ = name;
  PeekableStream raw(input);
  ASSIGN_OR_RETURN(const std::string_view head, raw.Peek(kHeadBytes));
  std::string encoding = WideEncodingOf(head);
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

Status FileReader::ParseText(PeekableStream& text) {
  ASSIGN_OR_RETURN(const std::string_view head, text.Peek(kHeadBytes));
  // An editor may have added one line feed at the very end.
  if (head.find('\n') < head.size() - 1 || head.find('\r') >= head.size() - 2) {
    return Parse(text, /*is_binary=*/false);
  }
  const std::unique_ptr<ByteStream> mended = ReturnsToLineFeeds(text);
  PeekableStream lines(*mended);
  return Parse(lines, /*is_binary=*/false);
}

Status FileReader::Parse(PeekableStream& stream, bool is_binary) {
  ASSIGN_OR_RETURN(const std::string_view head, stream.Peek(kHeadBytes));
  Detector detector(head, is_binary, settings_);
  if (detector.IsEmpty()) {
    empty_files_.Note(name_);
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
  if (std::string_view header; parser->header_bytes > 0) {
    reader.NextBytes(parser->header_bytes, header);
  }
  RETURN_IF_ERROR(ParseLines(reader, *parser));
  if (!detector.start().time_warning.empty()) tally_.Warn(detector.start().time_warning);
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
  return builder_.Flush();
}

Status FileReader::ParseLines(LineReader& reader, Parser& parser) {
  const std::string_view unit = parser.record_bytes != 0 ? "record" : "line";
  Record record;
  for (Outcome outcome; reader.ParseNext(parser, record, outcome);) {
    if (outcome.has_record()) {
      const char* problem = builder_.Add(record);
      if (builder_.failed()) return builder_.status();
      if (problem != nullptr) outcome = Unreadable(problem);
    }
    tally_.lines += outcome.kind != Outcome::Kind::kIgnored;
    if (outcome.kind <= Outcome::Kind::kIgnored) continue;
    if (outcome.kind == Outcome::Kind::kTitle || reader.number() <= parser.last_title_line) {
      --tally_.lines;
      title_lines_.Note(
          fmt::format("{}, line {}, {}", name_, reader.number(), Quoted(reader.current())));
    } else if (outcome.kind == Outcome::Kind::kSkipped) {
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

Status FileReader::Finish() {
  const auto others = [](const Repeated& repeated, std::string_view of_what) {
    return repeated.count == 1
               ? ""
               : fmt::format(", like {} more {}", FormatCount(repeated.count - 1), of_what);
  };
  if (const std::string_view key = builder_.dictionary().FirstForeignText(); !key.empty()) {
    tally_.Warn(fmt::format(
        "Some keys, such as {}, are not printable UTF-8, and are compared byte by byte. If the "
        "text is in a legacy code page, name it with --encoding.",
        Quoted(key)));
  }
  if (title_lines_.count > 0) {
    tally_.Warn(fmt::format("{}, is taken for a title and left out{}.", title_lines_.first,
                            others(title_lines_, "of the lines")));
  }
  if (empty_files_.count == 0) return OkStatus();
  if (tally_.files == 0) {
    return Invalid(
        "{} is empty, or has only blank lines and comments{}. Check that it is the right file, and "
        "was written in full.",
        empty_files_.first, others(empty_files_, "of the files"));
  }
  tally_.Warn(fmt::format("{} has no requests{}.", empty_files_.first,
                          others(empty_files_, "of the files")));
  return OkStatus();
}

}  // namespace cachereplay::ingest
