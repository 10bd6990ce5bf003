// The kernels of empirical mode decomposition. Plain data only, as in api.hpp.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ee {

// Channels are held in tiles of this many, as [tile][time][channel].
constexpr std::ptrdiff_t kSiftTile = 8;
// A sum of splines is restarted exactly this often. Between restarts its rounding error grows
// with the cube of time, here to about 1e-12 of the signal.
constexpr std::ptrdiff_t kSiftSpan = 32;

constexpr std::ptrdiff_t kFewestExtrema = 3;  // from which a signal has envelopes

struct SiftSignal {
  const double* rows;   // [channel][stride], readable a span beyond each row's length
  const double* tiled;  // [tile][stride][tile width]
  std::ptrdiff_t channels, length, stride, tiles;
  double flat;              // steps no larger than this are no slope
  std::ptrdiff_t pin_step;  // see SiftOptions
};

// A sum of cubic splines with knots at integer times, kept without evaluating any of them.
struct SplineSum {
  double* jumps;    // [tile][stride][tile width]: the change in the cubic coefficient
  double* anchors;  // [tile][stride / span][4][tile width]: the value and its differences
};

// One envelope's knots and the factors of its spline's tridiagonal system, which channels share.
struct Knots {
  std::int32_t *time, *sample;
  double *width, *inverse_width, *lower, *upper, *inverse_pivot;
};

struct SiftScratch {
  double* projection;
  std::int32_t* extrema;
  Knots first, second;
  double *slopes, *sweep;  // [knot][tile width]
  SplineSum difference;    // one tile, zero between calls
  double* squares;         // [stride][tile width]
};

struct SiftCounts {
  std::ptrdiff_t extrema, crossings;
};

struct SiftKernels {
  // With three extrema or more, adds both envelopes along a direction to `sum`, and their distance
  // to `amplitude` if that is not null.
  SiftCounts (*add_envelopes)(const SiftSignal& signal, const double* direction,
                              const SiftScratch& scratch, const SplineSum& sum, double* amplitude);
  // Writes scale * sum to `tiled`, and clears the sum.
  void (*evaluate)(const SiftSignal& signal, const SplineSum& sum, double scale, double* tiled);

  // For one channel. With three extrema or more, writes its envelopes, and up to a span beyond.
  SiftCounts (*both_envelopes)(const SiftSignal& signal, const SiftScratch& scratch, double* first,
                               double* second);
  void (*subtract_mean)(const double* first, const double* second, std::ptrdiff_t length,
                        double* x);
  // The samples at which the envelopes' mean is above `limit` times their amplitude.
  std::ptrdiff_t (*count_above)(const double* first, const double* second, std::ptrdiff_t length,
                                double limit);
};

}  // namespace ee
