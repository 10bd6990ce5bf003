// How a filter bank cuts time into blocks, and which bands share theirs.
//
// With a decimation of D, a frame is D consecutive samples, and each place in it is a phase. An
// output needs one transform of each phase, a sum of products, and one inverse at the output's
// rate.
#pragma once

#include <vector>

#include "kernels/api.hpp"

namespace ee {

// Beyond each end come this many samples, and then zeros.
struct Padding {
  Index samples;
  bool reflect;  // they are the signal's odd reflection, and otherwise repeat its end
};

// The outputs that are wanted: those of samples first, first + decimation, ...
struct BankGrid {
  Index length;  // of the signal
  Index first, decimation, outputs;
  Padding padding;
  // If there are any, the result is the sum of the outputs from each of these to the next. They
  // rise from 0 to `outputs`.
  std::vector<Index> edges;
};

struct Blocking {
  Index half;    // the longest filter's reach to each side, in samples
  Index phases;  // those that a tap meets: all, unless the filter is shorter than a frame
  Index size;    // complex points of a transform; a block has twice as many frames
  Index hop;     // outputs of a block
  // Frames of zeros before the signal that a block leaves out. If one block holds a whole signal,
  // the zeros after it serve both ends.
  Index omitted;
};

struct BandGroup {
  std::vector<std::size_t> bands;
  Blocking blocking;
};

// The fastest way to group bands with these reaches. It does not depend on channels or threads.
std::vector<BandGroup> group_bands(const std::vector<Index>& halves, const BankGrid& grid);

}  // namespace ee
