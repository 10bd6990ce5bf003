// A recipe applied to a whole array.
#pragma once

#include "base/parallel.hpp"
#include "base/view.hpp"
#include "engine/recipe.hpp"

namespace ee {

// `in` and `out` must not overlap. float32 input is computed in float32 unless the recipe is
// lanewise.
void apply(const Recipe& recipe, const View& in, const View& out, Team& team);

}  // namespace ee
