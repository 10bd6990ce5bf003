// Noise-assisted EMD of one channel. Threads share the trials, and change no bit.
#pragma once

#include "sift/sift.hpp"

namespace ee {

struct Noise {
  const double* values;  // (trial, time), of unit variance
  Index trials;
  double level;  // as a share of the signal's standard deviation
};

// `x` becomes the residue. An IMF's iterations are the most that any trial took.
Modes eemd(double* x, Index length, const Noise& noise, const SiftOptions& options, Team& team);
Modes iceemdan(double* x, Index length, const Noise& noise, const SiftOptions& options, Team& team);

}  // namespace ee
