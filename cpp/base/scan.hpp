// Quick looks at the caller's samples.
#pragma once

#include <vector>

#include "base/parallel.hpp"
#include "base/view.hpp"

namespace ee {

// Whether every sample is finite and at most `limit` in size. Integers always pass.
bool all_within(const View& in, double limit, Team& team);

struct Stretch {
  Index start, stop, channel;
};

// Each stretch of at least `shortest` equal samples. `last` holds each channel's latest value and
// `repeats` how often it has come, and both move on; a stretch that reaches the end waits in them.
// Times count from the start of `in`, and so may be negative.
std::vector<Stretch> equal_stretches(const View& in, Index shortest, bool only_zeros, double* last,
                                     std::int64_t* repeats);

// Where the samples, or the steps from each to the next, are larger in size than `limit`.
std::vector<Stretch> stretches_beyond(const View& in, double limit, bool of_steps);

}  // namespace ee
