// What the core may ask of a kernel set. Plain data only: an inline function here would be
// compiled once per instruction set, and the linker could hand the AVX copy to the baseline.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/amfm_api.hpp"
#include "kernels/multipole_api.hpp"
#include "kernels/sift_api.hpp"

namespace ee {

using Index = std::ptrdiff_t;

// Signals are stored frame by frame: one frame holds one sample of each lane (channel). A lag of
// k samples is then an offset of k * lanes elements, so kernels without recursion see a flat
// array and serve both one channel at a time and interleaved channels.

// x[a] x[b] - x[c] x[d], with offsets in elements.
struct Products {
  Index a, b, c, d;
  bool absolute;
  bool bypass_cache;
};

template <class T>
struct Tap {
  T weight;
  Index offset;  // elements into the past
};

// One rung of the ladder filter, in transposed form, with m = spacing:
//   u[n] = upper[n-m] + 2 upper[n] + upper[n+m]
//        + sum over pairs of w (s[n-k] - s[n+k]) + sum over singles of w s[n-k]
// u[n] may be stored over upper[n-m].
template <class T>
struct Rung {
  const Tap<T>* pairs;
  Index n_pairs;
  const Tap<T>* singles;
  Index n_singles;
  Index spacing;
  std::uintptr_t warm;  // where to prefetch half as many elements as are computed; any address
};

// What to make of a signal s and its quadrature h.
enum class Combine : std::uint8_t { quadrature, energy, magnitude };

// A second-order section, and its state under a constant input of 1.
struct Section {
  double b0, b1, b2, a1, a2, rest1, rest2;
};

template <class T>
struct FlatKernels {
  void (*products)(const Products& terms, const T* x, Index n, T* out);
  void (*power)(const T* x, Index n, T* out);
  void (*derivative)(const T* x, Index lanes, Index n, T* out);
  void (*rung)(const Rung<T>& rung, const T* signal, const T* upper, Index n, Combine combine,
               T* out);
  void (*combine)(const T* signal, const T* quadrature, Index n, Combine combine, T* out);
  void (*copy)(const T* in, Index in_stride, Index frames, Index width, T* out, Index out_stride);
  Index (*first_non_finite)(const T* x, Index n);  // n if there is none
  MultipoleKernels<T> multipole;
};

// Between one row per channel, stored as Stored, and frames of one vector of T.
template <class T, class Stored>
struct TransposeKernels {
  void (*interleave)(const Stored* const* rows, Index frames, T* out);
  void (*deinterleave)(const T* in, Index frames, Index stride, Stored* const* rows, Index n_rows);
};

enum class Reduction : std::uint8_t { sum, minimum };

// Recursions over time. Frames are `width` doubles, a whole number of vectors; filter() takes one.
struct RecursiveKernels {
  // `state` is two frames per section, NaN where the filter has to start. A stride may be negative.
  void (*filter)(const Section* sections, Index n_sections, double* state, const double* in,
                 Index frames, Index stride, double* out);
  void (*slide)(Reduction op, double* prefix, const double* suffix, const double* in, Index frames,
                Index width, double scale, double* kept, double* out);
  void (*suffixes)(Reduction op, const double* in, Index frames, Index width, double* out);
  void (*accumulate)(double* sum, const double* in, Index frames, Index width);
};

// out[i] = gain * sample i + bias, for n little-endian integers of `bytes` (2 or 3) bytes each.
using DecodeKernel = void (*)(const unsigned char* raw, Index bytes, Index n, double gain,
                              double bias, double* out);

struct Kernels {
  const char* name;
  Index vector_bytes;
  FlatKernels<float> f32;
  FlatKernels<double> f64;
  TransposeKernels<float, float> f32_f32;
  TransposeKernels<double, float> f64_f32;
  TransposeKernels<double, double> f64_f64;
  RecursiveKernels recursive;
  DecodeKernel decode;
  AmFmKernels amfm;
  SiftKernels sift;
};

namespace baseline {
extern const Kernels table;
}
namespace avx2 {
extern const Kernels table;
}
namespace avx512 {
extern const Kernels table;
}

}  // namespace ee
