// The kernels of fast convolution. Plain data only, as in api.hpp.
//
// Complex signals are held as two arrays of frames, one of real and one of imaginary parts. A frame
// has one value of each lane, and no lane depends on another.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/bank/bank_api.hpp"
#include "kernels/spectrum/spectrum_api.hpp"

namespace ee {

enum class Combine : std::uint8_t;

constexpr std::ptrdiff_t kLargestRadix = 31;

template <class T>
struct Split {
  T* re;
  T* im;
};

// Memory to bring into the cache during some arithmetic. Any address will do.
struct Prefetch {
  std::uintptr_t address;
  std::ptrdiff_t bytes;
};

// The butterflies of one stage on consecutive blocks. A block has `radix` parts of `span` elements.
template <class T>
struct Butterflies {
  std::ptrdiff_t radix, blocks, span;
  const T* twiddles;        // w, w^2, ..., w^(radix - 1) for each block, as (re, im)
  const T* roots;           // exp(2 pi j k / radix) for each k, as (re, im)
  std::uintptr_t prefetch;  // where to start,
  float prefetch_rate;      // and how many bytes to fetch for each element
};

// Where the samples of an epoch are: sample 2m at even + m * step, and 2m + 1 at odd + m * step.
template <class T>
struct Slots {
  T* even;
  T* odd;
  std::ptrdiff_t step;
};

// Samples [begin, end) of one row for each lane, or their central differences. `lanes` is 1 or a
// whole vector.
template <class T>
struct EpochRows {
  const T* const* rows;
  std::ptrdiff_t lanes, begin, end;
  bool differentiate;
};

template <class T>
struct ConvolutionKernels {
  using Size = std::ptrdiff_t;
  void (*forward)(const Butterflies<T>& stage, Split<T> z);
  void (*inverse)(const Butterflies<T>& stage, Split<T> z);  // gives `radix` times the input
  // Each frame times one value of the response. `lanes` is 1 or a whole vector.
  void (*multiply)(Split<const T> response, Size frames, Size lanes, Split<T> z);
  void (*gather)(const EpochRows<T>& in, const T* offsets, Slots<T> to);  // minus these
  // Combines the rows with their quadrature. Returns false if any of that is NaN or Inf. Only
  // Combine::energy takes differences.
  bool (*scatter)(const EpochRows<T>& in, Slots<T> quadrature, Combine combine, T* const* out);
  BankKernels<T> bank;
};

struct ConvolutionTable {
  ConvolutionKernels<float> f32;
  ConvolutionKernels<double> f64;
  // From frames + 1 frames of doubles, each as wide as a vector of floats, to their differences.
  // For each lane it updates the least and greatest sum of their sizes over a short stretch. The
  // least passes over flat stretches.
  void (*difference)(const double* in, std::ptrdiff_t frames, float* out, float* smallest,
                     float* largest);
  SpectrumKernels spectrum;
};

}  // namespace ee
