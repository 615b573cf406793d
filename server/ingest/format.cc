#include "server/ingest/format.h"

#include "server/ingest/text/words.h"

namespace cachereplay::ingest {

#define FORMAT(format) extern const Format format;
#include "server/ingest/formats/formats.def"
#undef FORMAT

const std::vector<const Format*>& AllFormats() {
#define FORMAT(format) &format,
  static const std::vector<const Format*> formats = {
#include "server/ingest/formats/formats.def"
  };
#undef FORMAT
  return formats;
}

const Format* FindFormat(std::string_view name) {
  for (const Format* format : AllFormats()) {
    if (EqualsInAnyCase(format->name, name) || IsOneOf(name, format->aliases)) return format;
  }
  return nullptr;
}

}  // namespace cachereplay::ingest
