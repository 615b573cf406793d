#include "server/ingest/bytes/decode_text.h"

#include <algorithm>
#include <cerrno>
#include <cstdint>

#include <iconv.h>

#include "base/text.h"

namespace cachereplay::ingest {
namespace {

constexpr size_t kStepBytes = 64 << 10;

using Converter = std::unique_ptr<void, decltype(&iconv_close)>;

Converter OpenConverter(const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  return {reinterpret_cast<intptr_t>(converter) == -1 ? nullptr : converter, iconv_close};
}

class Utf8Stream final : public ByteStream {
 public:
  Utf8Stream(const std::string& encoding, ByteStream& input)
      : encoding_(encoding), input_(input), converter_(OpenConverter(encoding)) {}

  StatusOr<std::string_view> Next() override {
    while (true) {
      char* in = waiting_.data();
      char* out = output_.data();
      size_t in_left = waiting_.size();
      size_t out_left = output_.size();
      const bool invalid =
          iconv(converter_.get(), &in, &in_left, &out, &out_left) == SIZE_MAX && errno == EILSEQ;
      converted_ += waiting_.size() - in_left;
      waiting_.erase(0, waiting_.size() - in_left);
      if (out != output_.data()) return std::string_view(output_.data(), out - output_.data());
      if (invalid) {
        return Invalid("byte {} is not valid in {}. Name the right character set with --encoding.",
                       converted_ + 1, Printable(encoding_));
      }
      if (pending_.empty()) {
        ASSIGN_OR_RETURN(pending_, input_.Next());
      }
      if (pending_.empty()) {
        if (waiting_.empty()) return std::string_view();
        return Invalid("the {} text is cut off within a character. Copy the file again.",
                       Printable(encoding_));
      }
      waiting_ += pending_.substr(0, kStepBytes);
      pending_.remove_prefix(std::min(kStepBytes, pending_.size()));
    }
  }

 private:
  std::string encoding_;
  ByteStream& input_;
  Converter converter_;
  std::string_view pending_;
  std::string waiting_;
  uint64_t converted_ = 0;
  std::string output_ = std::string(2 * kStepBytes, '\0');
};

class LineFeedStream final : public ByteStream {
 public:
  explicit LineFeedStream(ByteStream& input) : input_(input) {}

  StatusOr<std::string_view> Next() override {
    ASSIGN_OR_RETURN(output_, input_.Next());
    std::replace(output_.begin(), output_.end(), '\r', '\n');
    return std::string_view(output_);
  }

 private:
  ByteStream& input_;
  std::string output_;
};

// Whether nearly all 16-bit units are printable ASCII, with that byte at `low`.
bool IsAsciiIn16Bits(std::string_view head, size_t low) {
  constexpr size_t kMostUnits = 256;
  const size_t units = std::min(head.size() / 2, kMostUnits);
  size_t ascii = 0;
  for (size_t unit = 0; unit < units; ++unit) {
    const auto c = static_cast<unsigned char>(head[2 * unit + low]);
    const bool printable = (c >= ' ' && c <= '~') || c == '\n' || c == '\r' || c == '\t';
    ascii += printable && head[2 * unit + 1 - low] == '\0';
  }
  return units >= 2 && ascii * 10 >= units * 9;
}

}  // namespace

std::string WideEncodingOf(std::string_view head) {
  if (head.starts_with({"\xff\xfe\0\0", 4})) return "UTF-32LE";
  if (head.starts_with({"\0\0\xfe\xff", 4})) return "UTF-32BE";
  if (head.starts_with("\xff\xfe") || IsAsciiIn16Bits(head, 0)) return "UTF-16LE";
  if (head.starts_with("\xfe\xff") || IsAsciiIn16Bits(head, 1)) return "UTF-16BE";
  return "";
}

bool IsKnownEncoding(const std::string& encoding) {
  // A suffix such as //IGNORE would drop bytes unseen.
  return encoding.find_first_of("/\0", 0, 2) == encoding.npos && OpenConverter(encoding) != nullptr;
}

std::unique_ptr<ByteStream> ConvertToUtf8(const std::string& encoding, ByteStream& input) {
  return std::make_unique<Utf8Stream>(encoding, input);
}

std::unique_ptr<ByteStream> ReturnsToLineFeeds(ByteStream& input) {
  return std::make_unique<LineFeedStream>(input);
}

}  // namespace cachereplay::ingest
