// Quick looks at the caller's samples.
#pragma once

#include <array>
#include <vector>

#include "base/parallel.hpp"
#include "base/view.hpp"

namespace ee {

// Whether every sample is finite and at most `limit` in size. Integers always pass.
bool all_within(const View& in, double limit, Team& team);

// The (channel, start, stop) of each stretch of at least `shortest` equal samples. `last` holds
// each channel's latest value and `repeats` how often it has come, and both move on; a stretch that
// reaches the end waits in them. Times count from the start of `in`, and so may be negative.
std::vector<std::array<Index, 3>> equal_stretches(const View& in, Index shortest, double* last,
                                                  std::int64_t* repeats);

}  // namespace ee
