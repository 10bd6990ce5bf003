// What the core may ask of a kernel set. Plain data only: an inline function here would be
// compiled once per instruction set, and the linker could hand the AVX copy to the baseline.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/exact/multipole_api.hpp"
#include "kernels/stages/amfm_api.hpp"

namespace ee {

using Index = std::ptrdiff_t;

constexpr double kPi = 3.14159265358979323846;
constexpr Index kMaxLanes = 16;   // in the widest vector
constexpr Index kCacheLine = 64;  // bytes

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
  std::uintptr_t prefetch;  // of half as many elements as are computed; any address will do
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
  void (*widen)(const std::int16_t* in, Index in_stride, Index frames, Index width, T* out,
                Index out_stride);
  Index (*first_non_finite)(const T* x, Index n);  // n if there is none
  bool (*within)(const T* x, Index n, T limit);    // every |x| is at most that, so none is NaN
  T (*sum)(const T* x, Index n);
  MultipoleKernels<T> multipole;
};

// Between one row per channel, stored as Stored, and frames of one vector of T.
template <class T, class Stored>
struct TransposeKernels {
  void (*interleave)(const Stored* const* rows, Index frames, Index stride, T* out);
  void (*deinterleave)(const T* in, Index frames, Index stride, Stored* const* rows, Index n_rows);
};

enum class Reduction : std::uint8_t { sum, minimum };

// Recursions over time. Frames are `width` doubles, a whole number of vectors; filter() takes one.
struct RecursiveKernels {
  // `state` is two frames per section, NaN where the filter has to start. A stride may be negative.
  void (*filter)(const Section* sections, Index n_sections, double* state, const double* in,
                 Index frames, Index stride, double* out);
  // Transposed direct form II in the order of operations of SciPy's lfilter, with nothing fused.
  // `state` is `order` frames of one vector.
  void (*direct_form)(const double* b, const double* a, Index order, double* state,
                      const double* in, Index frames, Index stride, double* out);
  void (*slide)(Reduction op, double* prefix, const double* suffix, const double* in, Index frames,
                Index width, double scale, double* kept, double* out);
  void (*suffixes)(Reduction op, const double* in, Index frames, Index width, double* out);
  void (*accumulate)(double* sum, const double* in, Index frames, Index width);
};

// What a window of one-vector frames is summed up as. Each but the median reads a table:
//   higuchi       for k = 1 to kHiguchiLags, the weight of ln(length at lag k)
//   straightness  kSpectrumBins weights of the ln(power), then two matrices: from the window's
//                 first half to kSpectrumRank sums, and from those to the bins. Each is in groups
//                 of 8 outputs, as [group][cosine or sine][input][output]
//   power_ratio   the taper, then the weights of its autocorrelation above and below the line
enum class Summary : std::uint8_t { median, higuchi, straightness, power_ratio };
constexpr Index kHiguchiLags = 6;
constexpr Index kLongestWindow = 128;
constexpr Index kSpectrumBins = 160;
constexpr Index kSpectrumRank = 16;

struct FeatureKernels {
  void (*summarise)(Summary how, const double* table, const double* x, Index length, double* out);
  void (*sort_half)(const double* x, Index half, double* out);  // of a window
  void (*median)(const double* first, const double* second, Index half, double* out);  // sorted
  void (*zero_missing)(const double* x, Index frames, double* out);
  void (*dot)(const double* weights, Index count, const double* x, double* out);
  // Half the change of phase from the frame before to the one after, clipped, in cycles.
  void (*phase_step)(const double* z, Index frames, double low, double high, double* out);
  // sum += weight * x, or weight * ln(max(x, 0) + 2^-52).
  void (*add_term)(const double* x, Index frames, double weight, bool logarithm, double* sum);
};

// How files store a sample. All are little-endian.
enum class Encoding : std::uint8_t { i16, u16, i24, i32, f32, f64 };

// A physical value is (gain * number + offset) * scale. The scale changes the unit, and stays apart
// so that a value which is 0 in the file's unit is exactly 0 in any.
struct Calibration {
  double gain, offset, scale;
};

// Strides are in bytes. Frames are one vector of doubles, and lie `width` doubles apart.
struct DecodeKernels {
  struct Decoder {
    // It prefetches what lies `ahead` of the numbers that it reads.
    void (*row)(const char* stored, Index stride, Index ahead, Index n,
                const Calibration& calibration, double* out);
    // For signals that are stored side by side.
    void (*frames)(const char* stored, Index stride, Index frames, const Calibration* calibrations,
                   Index width, double* out);
  };
  Decoder by_encoding[6];  // NOLINT(*-c-arrays): std::array has inline functions
  void (*subtract)(const double* from, const double* x, Index n, double* out);
  void (*subtract_from_lanes)(const double* x, Index frames, Index width, double* out);
};

// These have headers and source files of their own, and so compile apart.
struct ConvolutionTable;
struct SiftKernels;

struct Kernels {
  const char* name;
  Index vector_bytes;
  FlatKernels<float> f32;
  FlatKernels<double> f64;
  TransposeKernels<float, float> f32_f32;
  TransposeKernels<double, float> f64_f32;
  TransposeKernels<double, double> f64_f64;
  RecursiveKernels recursive;
  RecursiveKernels recursive_alone;  // for one lane, as if a vector held one double
  DecodeKernels decode;
  AmFmKernels amfm;
  FeatureKernels features;
  const ConvolutionTable* convolution;
  const SiftKernels* sift;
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
