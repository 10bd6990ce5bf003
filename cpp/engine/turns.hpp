// Threads for a single channel whose first stage is a recursion, and so cannot be cut in time.
#pragma once

#include "base/parallel.hpp"
#include "base/view.hpp"
#include "engine/recipe.hpp"

namespace ee {

// A piece of time is at least this many times its overlap, which is computed twice.
constexpr Index kOverlapsPerPiece = 16;

// Threads take turns at the first stage, a piece each, and run the other stages side by side.
// Returns false, and does nothing, if the recipe is of another kind or the recording too short.
bool apply_in_turns(const Recipe& recipe, const View& in, const View& out, Index threads,
                    Team& team);

}  // namespace ee
