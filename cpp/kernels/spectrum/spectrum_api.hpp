// The kernels of power spectra, with a window of some signal in each lane. Plain data only.
#pragma once

#include <cstddef>

namespace ee {

template <class T>
struct Split;

// Samples [begin, end) of a window in each lane, on their way into a transform.
struct Tapering {
  std::ptrdiff_t begin, end;
  const double* taper;    // for the whole window
  const double* offsets;  // a frame that is subtracted first
  double* sums;           // a frame to which the samples are then added
  // Sample 2m goes to even + m * step, and 2m + 1 to odd + m * step.
  double* even;
  double* odd;
  std::ptrdiff_t step;
};

// One frequency of a real signal, from the transform z of its even and odd samples as one complex
// signal: with a = z[place] and b = conj(z[mirror]), twice its value is (a + b) + twiddle (a - b).
struct Bin {
  std::ptrdiff_t place, mirror;  // in elements
  double twiddle_re, twiddle_im;
  double taper_re, taper_im;  // twice the taper's own value, which a mean of 1 would add
  double scale;               // of the squared size
};

struct SpectrumKernels {
  // Both start at sample `begin`, which is even. What lies `ahead` bytes on is prefetched.
  void (*taper_rows)(const Tapering& to, const double* const* rows, std::ptrdiff_t ahead);
  void (*taper_frames)(const Tapering& to, const double* frames);
  // Takes each lane's mean out of each bin, and adds its power to `total`, or with `first` sets it.
  void (*add_power)(const Bin* bins, std::ptrdiff_t count, Split<double> z, const double* means,
                    bool first, double* total);
};

}  // namespace ee
