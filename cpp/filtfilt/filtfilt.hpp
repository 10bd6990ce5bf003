// A recursive filter forwards and then backwards, by the rules of SciPy's filtfilt and sosfiltfilt.
// Each pass starts in the steady state of its first sample. NaN or Inf spoils its whole channel.
#pragma once

#include <vector>

#include "base/parallel.hpp"
#include "base/view.hpp"
#include "stages/iir.hpp"

namespace ee {

// A signal with the samples that pad it. The output is as long as `x`, and must not overlap it.
struct Extended {
  View head, x, tail;
};

// b and a have one length, and a[0] is 1. `rest` is the state under a constant input of 1.
struct DirectForm {
  std::vector<double> b, a, rest;
};

// A long channel is cut into pieces, each with a run-in of `settle` samples on both sides.
void filtfilt(const Sos& sos, Index settle, const Extended& signal, const View& out, Team& team);

// Rounding is part of an ill-conditioned filter's result, so here a channel is never cut.
void filtfilt(const DirectForm& filter, const Extended& signal, const View& out, Team& team);

}  // namespace ee
