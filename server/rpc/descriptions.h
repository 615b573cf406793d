// Declarations of policies and models as API messages.
#pragma once

#include "base/parameters.h"
#include "cachereplay/v1/replay.pb.h"

namespace cachereplay {

inline void Describe(const Parameter& parameter, v1::ParameterDescription& description) {
  description.set_name(parameter.name);
  description.set_type(parameter.TypeName());
  description.set_default_value(parameter.default_value);
  description.set_allowed(parameter.Allowed());
  description.set_help(parameter.help);
  description.set_required(parameter.required);
}

}  // namespace cachereplay
