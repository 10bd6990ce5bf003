// Quick looks at the caller's samples.
#pragma once

#include "engine/parallel.hpp"
#include "engine/view.hpp"

namespace ee {

bool all_finite(const View& in, Team& team);

}  // namespace ee
