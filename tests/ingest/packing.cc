#include "tests/ingest/packing.h"

#include <memory>
#include <stdexcept>

#include <archive.h>
#include <archive_entry.h>
#include <iconv.h>

namespace cachereplay {
namespace {

std::string Write(const char* format, const char* compression, const Members& members) {
  std::string bytes;
  const std::unique_ptr<archive, decltype(&archive_write_free)> writer(archive_write_new(),
                                                                       archive_write_free);
  const auto check = [&](la_ssize_t code) {
    if (code < ARCHIVE_OK) throw std::runtime_error(archive_error_string(writer.get()));
  };
  const auto append = [](archive*, void* out, const void* data, size_t size) {
    static_cast<std::string*>(out)->append(static_cast<const char*>(data), size);
    return static_cast<la_ssize_t>(size);
  };
  check(archive_write_set_format_by_name(writer.get(), format));
  if (compression != nullptr) check(archive_write_add_filter_by_name(writer.get(), compression));
  check(archive_write_set_bytes_in_last_block(writer.get(), 1));
  check(archive_write_open(writer.get(), &bytes, nullptr, append, nullptr));
  for (const auto& [name, content] : members) {
    const std::unique_ptr<archive_entry, decltype(&archive_entry_free)> entry(archive_entry_new(),
                                                                              archive_entry_free);
    archive_entry_set_pathname(entry.get(), name.c_str());
    archive_entry_set_filetype(entry.get(), name.ends_with('/') ? AE_IFDIR : AE_IFREG);
    archive_entry_set_size(entry.get(), static_cast<la_int64_t>(content.size()));
    check(archive_write_header(writer.get(), entry.get()));
    if (!content.empty()) check(archive_write_data(writer.get(), content.data(), content.size()));
  }
  check(archive_write_close(writer.get()));
  return bytes;
}

}  // namespace

std::string Compressed(const char* compression, std::string_view content) {
  return Write("raw", compression, {{"content", std::string(content)}});
}

std::string Archived(const char* format, const Members& members) {
  return Write(format, nullptr, members);
}

std::string Encoded(const char* encoding, std::string text) {
  const std::unique_ptr<void, decltype(&iconv_close)> converter(iconv_open(encoding, "UTF-8"),
                                                                iconv_close);
  std::string encoded(4 * text.size(), '\0');
  char* in = text.data();
  char* out = encoded.data();
  size_t in_left = text.size();
  size_t out_left = encoded.size();
  iconv(converter.get(), &in, &in_left, &out, &out_left);
  if (in_left != 0) throw std::runtime_error(std::string("cannot encode as ") + encoding);
  encoded.resize(encoded.size() - out_left);
  return encoded;
}

}  // namespace cachereplay
