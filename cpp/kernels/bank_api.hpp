// The kernels of a filter bank. Plain data only, as in api.hpp.
//
// A complex filter is two real ones. Their outputs travel side by side, so a frame of results is a
// vector of real parts followed by a vector of imaginary parts.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/convolution_api.hpp"

namespace ee {

enum class BandOutput : std::uint8_t { envelope, power, phase, analytic };

struct BankKernels {
  using Size = std::ptrdiff_t;
  // For each bin, the sum over phases of spectrum times response. `spectra` has a vector for each
  // bin and phase, and `response` four numbers: (re, im) of the real filter, then of the imaginary.
  void (*filter)(Split<double> spectra, const double* response, Size bins, Size phases,
                 Split<double> results);
  // Frames of results to one row for each lane. BandOutput::analytic writes complex numbers.
  void (*emit)(const double* results, Size frames, BandOutput output, double* const* rows);
};

}  // namespace ee
